from pathlib import Path
from typing import Any

import click

from hwrc._cli import options
from hwrc._cli.console import wrong_call
from hwrc._cli.job import job_options, run_job
from hwrc._jobs.aligning import Aligning


@click.command("align")
@job_options
@click.option("--text", type=options.PATH, help="One transcript for all the scans.")
def command(text: Path | None, **flags: Any) -> None:
    """Place the words of each scan's transcript, NAME.gt.txt, on its lines.

    It writes what `hwrc read` writes. In an archive, the lines that it places count as checked.
    """
    with wrong_call():
        aligning = Aligning(text)
    run_job(aligning=aligning, **flags)
