import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from hwrc._cli import options
from hwrc._cli.console import Failures, complain, emit, progress, wrong_call
from hwrc._extras import require_extra
from hwrc._files.atomic import write_atomically
from hwrc._formats import FORMATS, check_available, render
from hwrc._jobs.archive import Mirror, Result, find_images, read_files
from hwrc._reading.pipeline import Pipeline
from hwrc._results import Page
from hwrc._segmentation.regions import Level


@click.command("read")
@click.argument("inputs", metavar="FILE_OR_FOLDER...", nargs=-1, required=True, type=options.PATH)
@options.level
@click.option("--format", "format_", type=click.Choice(list(FORMATS)), help="By default, text.")
@click.option("-o", "--output", metavar="PATH", help="A file, or a folder to mirror the inputs in.")
@click.option("--overwrite", is_flag=True, help="Read again what the output folder already has.")
@click.option(
    "--own-layout", is_flag=True, help="Take NAME.jpg's lines from NAME.xml (ALTO, PAGE)."
)
@click.option("--ray", is_flag=True, help="Run on Ray Data, on the cluster at RAY_ADDRESS.")
@options.reader
def command(
    inputs: tuple[Path, ...],
    level: Level,
    format_: str | None,
    output: str | None,
    overwrite: bool,
    own_layout: bool,
    ray: bool,
    **flags: Any,
) -> None:
    """Read words, lines, pages, or whole folders of them."""
    to_folder = output is not None and _names_a_folder(output, inputs)
    format_ = format_ or (output and not to_folder and _format_of(output)) or "text"
    if format_ in ("docx", "pdf") and output is None and sys.stdout.isatty():
        raise click.UsageError(f"--format {format_} is not text, and needs -o")
    if ray and not to_folder:
        raise click.UsageError("--ray needs -o with a folder")
    failures = Failures()
    files = list(find_images(inputs, failures.add))
    if not files:
        failures.add(f"{', '.join(map(str, inputs))}: no images found")
        failures.exit()
    if not to_folder and format_ == "page" and len(files) > 1:
        raise click.UsageError("PAGE XML holds one page; give -o a folder")
    if output and not to_folder and Path(output).resolve() in map(Path.resolve, files):
        raise click.UsageError(f"{output} is one of the inputs")
    with wrong_call():
        check_available(format_)
        if ray:
            require_extra("ray", "--ray")
        arguments = options.reader_arguments(flags)
        here: dict[str, Any] = {"device": "cpu"} if ray else {}  # Only the workers need a GPU.
        pipeline = Pipeline(**arguments | here)

    if output is None or not to_folder:
        results = read_files(pipeline, files, level, own_layout)
        _write_together(results, len(files), format_, output, failures)
        failures.exit()

    mirror = Mirror.of(inputs, Path(output or ""), format_)
    files = mirror.without_its_own(files)
    waiting = [path for path in files if overwrite or not mirror.is_done(path)]
    if done := len(files) - len(waiting):
        complain(
            f"{done} of {len(files)} files are in {output} already; --overwrite reads them again"
        )
    outcomes: Iterable[list[str]]
    if ray:
        from hwrc._jobs.cluster import read_on_ray

        outcomes = read_on_ray(waiting, arguments, mirror, level, own_layout)
    else:
        outcomes = (mirror.write(*r) for r in read_files(pipeline, waiting, level, own_layout))
    with progress("reading", len(waiting)) as update:
        for count, errors in enumerate(outcomes, 1):
            for error in errors:
                failures.add(error)
            update(count)
    failures.exit()


def _format_of(output: str) -> str | None:
    return next((name for name, f in FORMATS.items() if output.lower().endswith(f.suffix)), None)


def _names_a_folder(output: str, inputs: tuple[Path, ...]) -> bool:
    path = Path(output)
    if path.exists() or output.endswith("/"):
        return path.is_dir() or not path.exists()
    several = len(inputs) > 1 or inputs[0].is_dir()
    return several and not (_format_of(output) or path.suffix in (".xml", ".html", ".jsonl"))


def _write_together(
    results: Iterable[tuple[Path, list[Result]]],
    total: int,
    format_: str,
    output: str | None,
    failures: Failures,
) -> None:
    """All pages in one stream or file."""
    streaming = output is None and FORMATS[format_].streams
    watched = streaming and sys.stdout.isatty()
    pages: list[Page] = []
    started = False
    with progress("reading", 0 if watched else total) as update:
        for count, (path, found) in enumerate(results, 1):
            if watched and total > 1 and format_ == "text":
                complain(str(path))
            for result in found:
                if not isinstance(result, Page):
                    failures.add(result)
                elif streaming:
                    emit(render([result], format_, continued=started))
                    started = True
                else:
                    pages.append(result)
            update(count)
    if pages and output:
        write_atomically(output, render(pages, format_))
    elif pages:
        emit(render(pages, format_))
