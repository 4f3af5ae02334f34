from pathlib import Path
from typing import Any

import click

from hwrc._cli import options
from hwrc._cli.console import complain, name_fault, progress, wrong_call
from hwrc._datasets import load_pages, load_samples
from hwrc._datasets.sample import Sample
from hwrc._datasets.splitting import split, split_pages, without
from hwrc._files.text import right_to_left
from hwrc._formats.layouts.model import Layout
from hwrc._model.locations import FINDER_FILE, MODEL_FILE, model_path
from hwrc._runtime.extras import require_extra
from hwrc._training.recipe import (
    DEFAULT_PRESET,
    FINDER_PRESET,
    FINDER_RECIPE,
    OPTIMISERS,
    PRESETS,
    recipe_for,
)

_POSITIVE = click.FloatRange(0, min_open=True)


@click.command("train")
@click.argument("data", nargs=-1, required=True)
@click.option("-o", "--output", required=True, type=options.PATH, help="The run's folder.")
@click.option("--valid", metavar="DATA", multiple=True, help="Validation data. Repeatable.")
@click.option(
    "--valid-share",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    default=0.1,
    show_default=True,
    help="Without --valid, the share of DATA to validate on.",
)
@click.option(
    "--split-by", type=click.Choice(["writer", "sample"]), help="Default: writer, if known."
)
@click.option(
    "--preset",
    type=click.Choice([*PRESETS, FINDER_PRESET]),
    help=f"By default, {DEFAULT_PRESET}. With --from, the model grows into it. "
    f"'{FINDER_PRESET}' trains the line finder, on ALTO or PAGE files.",
)
@click.option("--from", "start", metavar="MODEL|bundled", help="Fine-tune this .safetensors model.")
@click.option(
    "--teacher",
    metavar="MODEL|bundled",
    help="Also learn this model's scores for each frame.",
)
@click.option("--empty-labels", is_flag=True, help="An empty label means a crop with no text.")
@options.keep_uncorrected
@click.option("--cache", type=options.PATH, help="A folder to keep the prepared crops in.")
@click.option("--optimiser", "--optimizer", type=click.Choice(OPTIMISERS, case_sensitive=False))
@click.option("--learning-rate", type=_POSITIVE)
@click.option("--batch-size", type=click.IntRange(1), help="In words; a line counts as about four.")
@click.option("--augment", type=click.FloatRange(0, 3), help="Strength of distortion; 0 for none.")
@click.option("--epochs", type=click.IntRange(1))
@click.option("--minutes", type=_POSITIVE, help="A time budget, which the learning rate follows.")
@click.option("--patience", type=click.IntRange(1), help="Stop after so many epochs with no gain.")
@click.option("--seed", type=click.IntRange(0))
@options.device
@options.threads
def command(
    data: tuple[str, ...],
    output: Path,
    valid: tuple[str, ...],
    valid_share: float,
    split_by: str | None,
    preset: str | None,
    start: str | None,
    teacher: str | None,
    empty_labels: bool,
    keep_uncorrected: bool,
    cache: Path | None,
    device: str,
    threads: int | None,
    **settings: Any,
) -> None:
    """Train a model on labelled DATA. The same command resumes a run that was stopped."""
    chosen = None if preset == FINDER_PRESET else PRESETS[preset or DEFAULT_PRESET]
    recipe = recipe_for(chosen.recipe if chosen else FINDER_RECIPE, start is not None, settings)
    if teacher and not chosen:
        raise click.UsageError("--teacher is for a recogniser, and not for the line finder")
    with wrong_call():
        require_extra("train", "hwrc train")
        sets: Any
        if chosen:
            sets = _samples(data, valid, valid_share, split_by, recipe.seed, keep_uncorrected)
        else:
            sets = _pages(data, valid, valid_share, recipe.seed)
        from hwrc._training.run import Run

        name = MODEL_FILE if chosen else FINDER_FILE
        model, teaching = (
            model_path(None if given == "bundled" else given, name) if given else None
            for given in (start, teacher)
        )
        run = Run(recipe, model, output, device, threads, complain)
        if chosen:
            trainer = run.recogniser(sets, chosen, bool(preset), empty_labels, cache, teaching)
        else:
            trainer = run.finder(sets)
    with progress("training", 100 * run.is_leader) as update:
        run.train(trainer, lambda spent, note: update(100 * spent, note))


def _samples(
    data: tuple[str, ...],
    valid: tuple[str, ...],
    share: float,
    by: str | None,
    seed: int,
    unchecked_too: bool,
) -> tuple[list[Sample], list[Sample]]:
    def load(sources: tuple[str, ...]) -> list[Sample]:
        return [
            s for source in sources for s in load_samples(source, name_fault, True, unchecked_too)
        ]

    samples = load(data)
    if right_to_left([sample.text for sample in samples]):
        complain(
            "the labels are written from right to left, and the network reads from the left: "
            "give them in visual order, and decode with Decoder(..., reverse=True)"
        )
    if not valid:
        return split(samples, share, by, seed)
    held = load(valid)
    if shared := len(samples) - len(without(samples, held)):
        complain(f"{shared} samples are both in DATA and in --valid, which flatters the CER")
    return samples, held


def _pages(
    data: tuple[str, ...], valid: tuple[str, ...], share: float, seed: int
) -> tuple[list[Layout], list[Layout]]:
    pages = [page for source in data for page in load_pages(source, name_fault)]
    if not valid:
        return split_pages(pages, share, seed)
    return pages, [page for source in valid for page in load_pages(source, name_fault)]
