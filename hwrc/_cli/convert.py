import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from hwrc._cli import options
from hwrc._cli.console import Failures, wrong_call
from hwrc._cli.destinations import Outputs, counted, output_options
from hwrc._files.folders import is_archive
from hwrc._formats import FORMATS
from hwrc._jobs.conversion import Conversion, Source, sources_in
from hwrc._jobs.outputs import Mirror, Result
from hwrc._jobs.provenance import claim


@click.command("convert")
@click.argument("inputs", metavar="SOURCE...", nargs=-1, required=True, type=options.PATH)
@output_options
@click.option("--overwrite", is_flag=True, help="Also replace files that came from other scans.")
@options.model
def command(
    inputs: tuple[Path, ...],
    format_: tuple[str, ...],
    output: str | None,
    overwrite: bool,
    model: Path | None,
) -> None:
    """Write stored text in another format, without reading it again.

    SOURCE is an archive, an ALTO or PAGE file, or a folder of those files. The model only places
    the words of corrected ALTO or PAGE lines.
    """
    if output and is_archive(output):
        raise click.UsageError("only `hwrc read` writes an archive")
    several = len(inputs) > 1 or inputs[0].is_dir() or is_archive(inputs[0])
    outputs, failures = Outputs.of(output, format_, several), Failures()
    with wrong_call():
        sources = list(sources_in(inputs, failures.add))
    scans = list(dict.fromkeys(source.scan for source in sources))
    if not scans:
        failures.add(f"{', '.join(map(str, inputs))}: no pages found")
        failures.exit()
    outputs.check([*inputs, *scans], len(sources) > 1)
    has_boxes = any(FORMATS[name].has_boxes for name in outputs.formats)
    conversion = Conversion(model, needs_boxes=has_boxes, needs_scans="pdf" in outputs.formats)
    by_scan: dict[Path, list[Source]] = {scan: [] for scan in scans}
    for source in sorted(sources, key=lambda source: source.number):
        by_scan[source.scan].append(source)

    def converted(chosen: Sequence[Path]) -> Iterator[tuple[Path, list[Result]]]:
        return ((scan, list(map(conversion.page, by_scan[scan]))) for scan in chosen)

    if outputs.folder:
        mirror = Mirror.of(scans, outputs.folder, outputs.formats)
        scans = claim(mirror, scans, overwrite, failures.add)
        written = itertools.starmap(mirror.write, counted(converted(scans), len(scans)))
        for error in itertools.chain.from_iterable(written):
            failures.add(error)
    else:
        outputs.write_together(converted(scans), len(scans), failures)
    failures.exit()
