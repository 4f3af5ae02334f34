from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import click

from hwrc._cli import options
from hwrc._cli.console import Failures, complain, wrong_call
from hwrc._cli.destinations import Outputs, counted, output_options
from hwrc._files.folders import is_archive
from hwrc._jobs.folders import Mirroring, find_images, read_files
from hwrc._jobs.outputs import Mirror
from hwrc._jobs.provenance import claim
from hwrc._reading.pipeline import Pipeline
from hwrc._runtime.extras import require_extra
from hwrc._segmentation.regions import Level

_NAMED_AT_MOST = 5


@click.command("read")
@click.argument("inputs", metavar="FILE_OR_FOLDER...", nargs=-1, required=True, type=options.PATH)
@options.level
@output_options
@click.option("--overwrite", is_flag=True, help="Read again what the output already has.")
@click.option(
    "--own-layout", is_flag=True, help="Take NAME.jpg's lines from its ALTO or PAGE file."
)
@click.option("--ray", is_flag=True, help="Run on Ray Data, on the cluster at RAY_ADDRESS.")
@options.reader
def command(
    inputs: tuple[Path, ...],
    level: Level,
    format_: tuple[str, ...],
    output: str | None,
    overwrite: bool,
    own_layout: bool,
    ray: bool,
    **flags: Any,
) -> None:
    """Read words, lines, pages, or whole folders of them.

    With -o NAME.hwrc, they go into an archive that can be searched and corrected.
    """
    archive = Path(output) if output and is_archive(output) and not output.endswith("/") else None
    if archive and format_:
        raise click.UsageError("an archive has no --format; `hwrc convert` writes its text")
    outputs = Outputs.of(output, format_, len(inputs) > 1 or inputs[0].is_dir())
    if ray and not (outputs.folder or archive):
        raise click.UsageError("--ray needs -o with a folder or an archive")
    failures = Failures()
    files = list(find_images(inputs, failures.add))
    if not files:
        failures.add(f"{', '.join(map(str, inputs))}: no images found")
        failures.exit()
    outputs.check(files, len(files) > 1)
    with wrong_call():
        if ray:
            require_extra("ray", "--ray")
        arguments = options.reader_arguments(flags)
        here: dict[str, Any] = {"device": "cpu"} if ray else {}  # Only the workers need a GPU.
        if archive:
            from hwrc._jobs.indexing import ArchiveJob

            settings = options.reader_settings(flags) | {"level": level, "own_layout": own_layout}
            job = ArchiveJob(archive, arguments | here, settings)
            arguments["symbols"], pipeline = job.symbols, job.pipeline
        else:
            pipeline = Pipeline(**arguments | here)

    def run(
        work: Callable[[Pipeline, Sequence[Path]], Iterator[Any]], waiting: list[Path]
    ) -> Iterator[Any]:
        if done := len(files) - len(waiting):
            complain(
                f"{done} of {len(files)} files are in {output} already; "
                "--overwrite reads them again"
            )
        if not ray:
            return counted(work(pipeline, waiting), len(waiting))
        from hwrc._jobs.cluster import read_on_ray

        return counted(read_on_ray(waiting, arguments, work, outputs.folder), len(waiting))

    outcomes: Iterable[list[str]] = ()
    if archive:
        from hwrc._jobs.indexing import Indexing

        waiting = job.still_to_read(files, overwrite)
        _name_missing(job.missing_scans(), archive)
        outcomes = job.store(run(Indexing(level, own_layout), waiting), complain)
    elif outputs.folder:
        mirror = Mirror.of(inputs, outputs.folder, outputs.formats)
        files = claim(mirror, mirror.without_its_own(files), overwrite, failures.add)
        waiting = [path for path in files if overwrite or not mirror.is_done(path)]
        outcomes = run(Mirroring(mirror, level, own_layout), waiting)
    else:
        results = read_files(pipeline, files, level, own_layout, len(files))
        outputs.write_together(results, len(files), failures)
    for errors in outcomes:
        for error in errors:
            failures.add(error)
    failures.exit()


def _name_missing(scans: list[Path], archive: Path) -> None:
    if scans:
        names = ", ".join(map(str, scans[:_NAMED_AT_MOST])) + ", ..." * (
            len(scans) > _NAMED_AT_MOST
        )
        complain(
            f"warning: {archive} keeps the text of {len(scans)} scans that are missing: {names}"
        )
