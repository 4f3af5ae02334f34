"""Clones the public repositories of a manifest, each at its pinned commit."""

import subprocess
import sys
from pathlib import Path

from hwrc._files.text import read_text

MANIFEST = Path(__file__).with_name("repositories.tsv")


def read_rows(table: Path, columns: int) -> list[list[str]]:
    """The rows of one of the recipe's tab-separated lists, without its header."""
    rows = [row.strip().split("\t") for row in read_text(table).splitlines() if row.strip()]
    if bad := [row for row in rows if len(row) != columns]:
        raise ValueError(f"{table}: each row needs {columns} columns, and {bad[0]} has not")
    return rows[1:]


def clone_all(manifest: Path, folder: Path) -> None:
    """A clone that is already at its commit is left as it is, so this can be run again."""
    for repository, commit in read_rows(manifest, 2):
        clone = folder / repository.partition("/")[2]
        if not clone.exists():
            print(f"cloning {repository}", file=sys.stderr)
            # The history comes without its files, which git fetches when they are asked for.
            url = f"https://github.com/{repository}"
            _git(Path(), "clone", "--filter=blob:none", "--no-checkout", url, str(clone))
        is_checked_out = (clone / ".git/index").exists()
        if not is_checked_out or _git(clone, "rev-parse", "HEAD") != commit:
            _git(clone, "checkout", "--quiet", "--detach", commit)


def _git(folder: Path, *arguments: str) -> str:
    done = subprocess.run(["git", "-C", folder, *arguments], capture_output=True, text=True)
    if done.returncode:
        raise ValueError(f"{folder}: git {' '.join(arguments)}: {done.stderr.strip()}")
    return done.stdout.strip()
