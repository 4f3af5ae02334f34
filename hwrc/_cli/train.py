from pathlib import Path
from typing import Any

import click

from hwrc._cli import options
from hwrc._cli.console import complain, progress, wrong_call
from hwrc._runtime.extras import require_extra
from hwrc._training.config import SETTINGS, TrainingConfig, prepare
from hwrc._training.recipe import (
    DEFAULT_PRESET,
    FINDER_PRESET,
    OPTIMISERS,
    PRESETS,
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
@click.option(
    "--from",
    "start",
    metavar="MODEL|bundled",
    help="Fine-tune this file, or a bundled model by its name.",
)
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
def command(data: tuple[str, ...], output: Path, **flags: Any) -> None:
    """Train a model on labelled DATA. The same command resumes a run that was stopped.

    DATA may have whole pages with NAME.gt.txt, whose text is then aligned with their lines.
    """
    settings = {name: flags.pop(name) for name in SETTINGS}
    with wrong_call():
        require_extra("train", "hwrc train")
        run, trainer = prepare(TrainingConfig(data, output, settings=settings, **flags), complain)
    with progress("training", 100 * run.is_leader) as update:
        run.train(trainer, lambda spent, note: update(100 * spent, note))
