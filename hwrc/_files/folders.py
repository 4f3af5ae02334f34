"""Paths, and walking folders in the order that a person would list them."""

import errno
import io
import os
import re
import stat
from collections.abc import Callable, Container, Iterator, Sequence
from pathlib import Path


def natural_key(name: str) -> tuple[list[str | int], str]:
    """page2 comes before page10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def walk(
    folder: Path,
    on_error: Callable[[OSError], None] | None = None,
    suffixes: Container[str] | None = None,
    on_skip: Callable[[Path], None] = lambda _: None,
    _above: frozenset[Path] = frozenset(),
) -> Iterator[Path]:
    """The files at any depth, but not hidden ones. Links are followed, but not in circles.

    A pipe or a device could keep its reader waiting for ever, so it is passed over. If it has one
    of the `suffixes` that were asked for, that is an error. `on_skip` gets each file that has none.
    """

    def report(error: OSError) -> None:
        if on_error is None:
            raise error
        on_error(error)

    real = resolved(folder)
    if real in _above:
        return
    try:
        names = sorted(os.listdir(folder), key=natural_key)
    except OSError as error:
        return report(error)
    for path in (folder / name for name in names if not name.startswith(".")):
        if os.path.isdir(path):
            yield from walk(path, on_error, suffixes, on_skip, _above | {real})
        elif suffixes is not None and path.suffix.lower() not in suffixes:
            on_skip(path)
        elif os.path.isfile(path) or not os.path.exists(path):  # Opening it names a broken link.
            yield path
        elif suffixes is not None:
            report(_not_regular(path))


def some_of(paths: Sequence[Path], most: int = 5) -> str:
    return ", ".join(map(str, paths[:most])) + ", ..." * (len(paths) > most)


def open_regular(path: str | os.PathLike[str]) -> io.BufferedReader:
    if not stat.S_ISREG(os.stat(path).st_mode):
        raise _not_regular(path)
    return open(path, "rb")


def is_archive(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() == ".hwrc" and not os.path.isdir(path)


def scans_folder(archive: Path) -> Path:
    """Scans that come in a zip file or through the web page are kept here."""
    return archive.with_name(f"{archive.stem}-scans")


def resolved(path: str | os.PathLike[str]) -> Path:
    """Unlike `Path.resolve`, this takes a link that leads to itself."""
    return Path(os.path.realpath(path))


def relative_path(path: str | os.PathLike[str], folder: Path) -> str:
    """With / between its parts. A link on the way is kept if it can be, so that it can be moved."""
    try:
        spelt = os.path.relpath(path, folder)
        if ".." in spelt and resolved(resolved(folder) / spelt) != resolved(path):
            spelt = os.path.relpath(resolved(path), resolved(folder))
    except ValueError:  # On Windows, there is no relative path to another drive.
        spelt = os.path.abspath(path)
    return Path(spelt).as_posix()


def _not_regular(path: str | os.PathLike[str]) -> OSError:
    return OSError(errno.EINVAL, "not a regular file", os.fspath(path))
