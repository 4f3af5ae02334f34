from pathlib import Path
from typing import Any

import click

from hwrc._cli import options
from hwrc._cli.console import complain, wrong_call
from hwrc._files.atomic import write_atomically
from hwrc._images.pictures import open_document
from hwrc._jobs.destinations.protection import Protection
from hwrc._jobs.settings import files_in
from hwrc._reading.pipeline import Pipeline
from hwrc._reading.tasks import Task
from hwrc._segmentation.regions import Level


@click.command("show")
@click.argument("file", type=options.PATH)
@click.option(
    "-o", "--output", type=options.PATH, help="By default NAME.stages.png, in this folder."
)
@options.overwrite
@options.level
@options.reader
def command(file: Path, output: Path | None, overwrite: bool, level: Level, **flags: Any) -> None:
    """Draw the stages of reading FILE's first page."""
    from hwrc._reading.visualisation import draw_stages

    output = output or Path(f"{file.stem}.stages.png")
    with wrong_call():
        Protection([file, *files_in(flags)], overwrite).check(output)
        pipeline = Pipeline(**options.reader_arguments(flags))
    document = open_document(file)
    write_atomically(output, draw_stages(pipeline, Task(document.name, document.pages[0], level)))
    complain(f"wrote {output}")
