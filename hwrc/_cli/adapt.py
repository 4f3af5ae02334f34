from pathlib import Path
from typing import Any

import click

from hwrc._cli import options
from hwrc._cli.console import Failures, complain, progress, wrong_call
from hwrc._files.folders import is_archive
from hwrc._jobs.collections import scans_and_labels
from hwrc._jobs.destinations.base import Report
from hwrc._jobs.destinations.protection import Protection
from hwrc._jobs.settings import files_in
from hwrc._model.locations import MODEL_FILE
from hwrc._runtime.extras import require_extra


@click.command("adapt")
@click.argument("inputs", metavar="SCANS...", nargs=-1, required=True, type=options.PATH)
@click.option("-o", "--output", required=True, type=options.PATH, help="The run's folder.")
@click.option(
    "--minutes",
    type=click.FloatRange(0, min_open=True),
    default=10,
    show_default=True,
    help="A large collection is sampled to fit into this time.",
)
@options.level
@options.reader
def command(inputs: tuple[Path, ...], output: Path, minutes: float, **flags: Any) -> None:
    """Adapt a model to SCANS, which need no labels. The same command resumes.

    SCANS are files, folders or an archive. Checked lines and NAME.gt.txt are used where there are
    any. Then read with --model and the run's folder.
    """
    failures = Failures()
    with wrong_call():
        require_extra("train", "hwrc adapt")
        if archive := next(filter(is_archive, inputs), None):
            flags |= options.with_remembered(options.given(flags), archive)
        Protection(files_in(flags), False).check_is_no_input(output / MODEL_FILE)
        arguments = options.reader_arguments(flags)
        scans, labelled = scans_and_labels(inputs, Report(failures.add, complain))
    from hwrc._training.adaptation import Adaptation

    adaptation = Adaptation(
        scans, labelled, output, minutes, flags["level"], arguments, complain, failures.add
    )
    with progress("adapting", 100) as update:
        verdict = adaptation.run(lambda done, note: update(100 * done, note))
    complain(f"{verdict}\nhwrc: read with --model {output}")
    failures.exit()
