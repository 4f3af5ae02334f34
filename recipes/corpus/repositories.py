"""Clones the public repositories of a manifest, each at its pinned commit."""

import subprocess
import sys
from pathlib import Path

from hwrc._files.tables import split_table
from hwrc._files.text import read_text

MANIFEST = Path(__file__).with_name("repositories.tsv")


def read_rows(table: Path, *columns: str) -> list[list[str]]:
    """Returns these columns of one of the recipe's tab-separated lists, by its header's names."""
    rows = [(n, list(map(str.strip, row))) for n, row in split_table(read_text(table), "\t")]
    header = [name.lower() for name in rows[0][1]] if rows else []
    if missing := [name for name in columns if name not in header]:
        raise ValueError(f"{table}: its tab-separated header has no column '{missing[0]}'")
    places = [header.index(name) for name in columns]
    for number, row in rows[1:]:
        if len(row) <= max(places) or any(row[len(header) :]):
            raise ValueError(f"{table}: line {number} does not have the header's columns")
    return [[row[at] for at in places] for _, row in rows[1:]]


def clone_all(manifest: Path, folder: Path) -> None:
    """A clone that is already at its commit is left as it is, so this can be run again."""
    for repository, commit in read_rows(manifest, "repository", "commit"):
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
