"""What `read` and `align` share: their options, and the job from scans to a destination."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hwrc._cli import options
from hwrc._cli.console import Failures, complain, emit, wrong_call
from hwrc._cli.destinations import output_options, outputs_of, with_progress
from hwrc._ctc.spotting import SymbolTable
from hwrc._files.folders import is_archive, scans_folder
from hwrc._files.zips import opened
from hwrc._jobs.destinations.base import Destination, Report
from hwrc._jobs.destinations.protection import Protection
from hwrc._jobs.reading import Reading, find_images
from hwrc._jobs.settings import digest_of, files_in, settings_of
from hwrc._reading.pipeline import Pipeline, tokens_of
from hwrc._runtime.extras import require_extra

if TYPE_CHECKING:
    from hwrc._jobs.aligning import Aligning


def job_options(command: Any) -> Any:
    for option in (
        options.reader,
        click.option("--ray", is_flag=True, help="Run on Ray Data, on the cluster at RAY_ADDRESS."),
        click.option(
            "--reset-options", is_flag=True, help="Do not use the options that an archive has."
        ),
        click.option(
            "--own-layout", is_flag=True, help="Take NAME.jpg's lines from its ALTO or PAGE file."
        ),
        output_options,
        options.level,
        click.argument(
            "inputs", metavar="FILE_OR_FOLDER...", nargs=-1, required=True, type=options.PATH
        ),
    ):
        command = option(command)
    return command


def run_job(
    inputs: tuple[Path, ...],
    format_: tuple[str, ...],
    output: str | None,
    overwrite: bool,
    reset_options: bool,
    ray: bool,
    aligning: "Aligning | None" = None,
    **flags: Any,
) -> None:
    failures = Failures()
    report = Report(failures.add, complain)
    destination: Destination
    with wrong_call():
        into = scans_folder(Path(output)) if output and is_archive(output) else None
        inputs = tuple(opened(path, into) for path in inputs)
        outputs = outputs_of(output, format_, len(inputs) > 1 or inputs[0].is_dir())
        if ray and not (outputs.folder or outputs.archive):
            raise ValueError("--ray needs -o with a folder or an archive")
        if ray and flags["device"].startswith("cuda:"):
            raise ValueError("Ray gives each worker a GPU of its own, so --ray takes --device cuda")
        if ray:
            require_extra("ray", "--ray")
        if not (files := find_images(inputs, failures.add, complain)):
            failures.add(f"{', '.join(map(str, inputs))}: no images found")
            failures.exit()
        outputs.check_holds(len(files))
        given = options.given(flags)
        if outputs.archive and not reset_options:
            given = options.with_remembered(given, outputs.archive)
        flags |= given
        arguments = options.reader_arguments(flags)
        arguments["warns"] = not aligning
        here: dict[str, Any] = {"device": "cpu"} if ray else {}  # Only the workers need a GPU.
        texts = aligning.text_files(files) if aligning else []
        protection = Protection([*files, *texts, *files_in(flags)], overwrite)
        if outputs.archive:
            from hwrc._jobs.destinations.archive import ArchiveFile

            protection.check_is_no_input(outputs.archive)
            tokens = tokens_of(flags["model"])
            destination = ArchiveFile(
                outputs.archive, settings_of(flags), tokens, overwrite or bool(aligning), report
            )
            arguments["symbols"] = destination.symbols
            pipeline = Pipeline(**arguments | here)
            # The level describes the files that are given, and not how the archive is read.
            destination.remember({name: given[name] for name in given if name != "level"})
        else:
            settings = digest_of(flags) if outputs.folder and not aligning else ""
            arguments["symbols"] = SymbolTable() if aligning else None
            destination = outputs.destination(inputs, protection, emit, report, settings)
            pipeline = Pipeline(**arguments | here)
    files = destination.pending(files)
    reading = Reading(flags["level"], flags["own_layout"], destination.needs_fingerprints)
    if ray:
        from hwrc._jobs.cluster import read_on_ray

        results = read_on_ray(files, arguments, reading)
    else:
        results = reading(pipeline, files)
    if aligning:
        results = aligning.placed(results, arguments["symbols"], report)
    destination.store(with_progress(results, len(files), outputs))
    failures.exit()


def remembered_options(archive: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """Returns the flags and the pipeline's arguments that `read` would take for this archive."""
    usual = click.command()(options.level(options.reader(lambda **_: None)))
    flags = usual.make_context("read", []).params | options.with_remembered({}, archive)
    return flags, options.reader_arguments(flags)
