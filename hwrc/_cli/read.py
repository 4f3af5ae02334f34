from typing import Any

import click

from hwrc._cli.job import job_options, run_job


@click.command("read")
@job_options
def command(**flags: Any) -> None:
    """Read words, lines, pages, or whole folders of them.

    With -o NAME.hwrc, they go into an archive that can be searched and corrected.
    """
    run_job(**flags)
