"""Walks folders in the order that a person would list them."""

import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path


def natural_key(name: str) -> tuple[list[str | int], str]:
    """page2 comes before page10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def walk(
    folder: Path,
    on_error: Callable[[OSError], None] | None = None,
    _above: frozenset[Path] = frozenset(),
) -> Iterator[Path]:
    """The files at any depth, but not hidden ones. Links are followed, but not in circles."""
    real = folder.resolve()
    if real in _above:
        return
    try:
        names = sorted(os.listdir(folder), key=natural_key)
    except OSError as error:
        if on_error is None:
            raise
        on_error(error)
        return
    for path in (folder / name for name in names if not name.startswith(".")):
        if path.is_dir():
            yield from walk(path, on_error, _above | {real})
        else:
            yield path
