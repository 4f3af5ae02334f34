"""The options and the progress bar of the commands that write pages."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import click

from hwrc._cli.console import complain, progress
from hwrc._formats import FORMATS
from hwrc._jobs.destinations.base import ScanResult
from hwrc._jobs.destinations.choice import Outputs


def output_options(command: Any) -> Any:
    formats = click.Choice(list(FORMATS))
    for option in (
        click.option(
            "--overwrite",
            is_flag=True,
            help="Do all again, and replace even edited files and scans.",
        ),
        click.option(
            "-o", "--output", metavar="PATH", help="A file, or a folder to mirror the inputs in."
        ),
        click.option(
            "--format", "format_", type=formats, multiple=True, help="By default, text. Repeatable."
        ),
    ):
        command = option(command)
    return command


def outputs_of(output: str | None, formats: Sequence[str], several_sources: bool) -> Outputs:
    if output is None and {"docx", "pdf"} & set(formats) and sys.stdout.isatty():
        raise click.UsageError(f"--format {formats[0]} is not text, and needs -o")
    return Outputs.of(output, formats, several_sources)


def with_progress(
    scans: Iterable[ScanResult], total: int, outputs: Outputs
) -> Iterator[ScanResult]:
    """Text that streams to the terminal is its own progress, and gets each scan's name instead."""
    is_shown = (
        None in outputs.files.values()
        and FORMATS[outputs.formats[0]].streams
        and sys.stdout.isatty()
    )
    with progress("reading", 0 if is_shown else total) as update:
        for count, scan in enumerate(scans, 1):
            if is_shown and total > 1 and outputs.formats == ("text",):
                complain(str(scan.path))
            yield scan
            update(count)
