from pathlib import Path

import click

from hwrc._cli import options
from hwrc._cli.console import Failures, complain, emit, wrong_call
from hwrc._cli.destinations import output_options, outputs_of, with_progress
from hwrc._files.folders import is_archive
from hwrc._jobs.conversion import Conversion
from hwrc._jobs.destinations.base import Report
from hwrc._jobs.destinations.protection import Protection
from hwrc._jobs.importing import Importing


@click.command("convert")
@click.argument("inputs", metavar="SOURCE...", nargs=-1, required=True, type=options.PATH)
@output_options
@options.model
def command(
    inputs: tuple[Path, ...],
    format_: tuple[str, ...],
    output: str | None,
    overwrite: bool,
    model: Path | None,
) -> None:
    """Write stored text in another format, without reading it again.

    SOURCE is an archive, an ALTO or PAGE file, or a folder or zip file of those. The model only
    places the words of corrected lines. With -o NAME.hwrc, the lines are merged into an archive.
    """
    failures = Failures()
    report = Report(failures.add, complain)
    with wrong_call():
        outputs = outputs_of(
            output, format_, len(inputs) > 1 or inputs[0].is_dir() or is_archive(inputs[0])
        )
        if outputs.archive:
            Protection(inputs, overwrite).check_is_no_input(outputs.archive)
            if not Importing(outputs.archive, model, overwrite, report).run(inputs):
                failures.add(f"{', '.join(map(str, inputs))}: no pages found")
            failures.exit()
        conversion = Conversion(inputs, outputs.formats, bool(outputs.folder), model, report)
        if not (scans := list(conversion.scans)):
            failures.add(f"{', '.join(map(str, inputs))}: no pages found")
            failures.exit()
        outputs.check_holds(sum(map(len, conversion.scans.values())))
        protection = Protection([*inputs, *scans, *conversion.layout_files, model], overwrite)
        destination = outputs.destination(scans, protection, emit, report)
    scans = destination.pending(scans)
    destination.store(with_progress(conversion.results(scans), len(scans), outputs))
    failures.exit()
