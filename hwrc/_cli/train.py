import dataclasses
from pathlib import Path
from typing import Any

import click

from hwrc._arrays.checks import optional_module
from hwrc._cli import options
from hwrc._cli.console import complain, name_fault, progress, wrong_call
from hwrc._datasets import load_samples
from hwrc._datasets.splitting import split, without
from hwrc._reading.engine import model_path
from hwrc._training.recipe import DEFAULT_PRESET, OPTIMISERS, PRESETS, recipe_for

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
    type=click.Choice(list(PRESETS)),
    help=f"By default, {DEFAULT_PRESET}. With --from, the model grows into it.",
)
@click.option("--from", "start", metavar="MODEL|bundled", help="Fine-tune this .safetensors model.")
@click.option("--empty-labels", is_flag=True, help="An empty label means a crop with no text.")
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
    empty_labels: bool,
    cache: Path | None,
    device: str,
    threads: int | None,
    **settings: Any,
) -> None:
    """Train a model on labelled DATA. The same command resumes a run that was stopped."""
    chosen = PRESETS[preset or DEFAULT_PRESET]
    recipe = recipe_for(chosen, start is not None, settings)
    with wrong_call():
        samples = [sample for source in data for sample in load_samples(source, name_fault)]
        if valid:
            held = [sample for source in valid for sample in load_samples(source, name_fault)]
            sets = samples, held
            if shared := len(samples) - len(without(samples, held)):
                complain(
                    f"{shared} samples are both in DATA and in --valid, which flatters the CER"
                )
        else:
            sets = split(samples, valid_share, split_by, recipe.seed)
        runs = optional_module("hwrc._training.run", "train", "hwrc train")
        model = start and model_path(None if start == "bundled" else start)
        preset_used = dataclasses.replace(chosen, recipe=recipe)
        run = runs.Run(
            sets,
            preset_used,
            model,
            output,
            device,
            threads,
            complain,
            empty_labels,
            cache,
            grow=bool(preset),
        )
    with progress("training", 100 * run.is_leader) as update:
        run.train(lambda spent, note: update(100 * spent, note))
