from pathlib import Path

import click

from hwrc._archive.archive import Archive
from hwrc._cli import options
from hwrc._cli.console import complain, wrong_call


@click.command("remove")
@click.argument("archive", type=options.PATH)
@click.argument("scans", metavar="SCAN_OR_FOLDER...", nargs=-1, required=True, type=options.PATH)
@click.option("--force", is_flag=True, help="Also remove scans that have checked lines.")
def command(archive: Path, scans: tuple[Path, ...], force: bool) -> None:
    """Take scans and their text out of an ARCHIVE. The files are not touched."""
    with wrong_call():
        complain(f"removed {Archive(archive).remove(*scans, force=force)} scans from {archive}")
