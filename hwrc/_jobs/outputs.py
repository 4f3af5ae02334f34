"""Writes pages: into a folder that mirrors their sources, or all together."""

import contextlib
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from hwrc._files.atomic import write_atomically
from hwrc._formats import FORMATS, render
from hwrc._formats.destination import Destination
from hwrc._images.pictures import IMAGE_SUFFIXES
from hwrc._results import Page, UnreadPage
from hwrc._runtime.checks import describe
from hwrc._runtime.threads import BadInput

Result = Page | BadInput


def pages_for(format: str, path: Path, results: Sequence[Result]) -> list[Page]:
    """A PDF keeps the pages that could not be read, as long as some page of their file could."""
    pages = [result for result in results if isinstance(result, Page)]
    if format != "pdf" or not pages:
        return pages
    return [
        result if isinstance(result, Page) else UnreadPage((), 0, 0, str(path), number)
        for number, result in enumerate(results, 1)
    ]


@dataclass(frozen=True)
class Mirror:
    """scans/1901/a.jpg is read into OUT/1901/a.jpg.txt. Its own extension keeps it from a.png."""

    root: Path
    folder: Path
    formats: tuple[str, ...]

    @classmethod
    def of(cls, inputs: Sequence[Path], folder: Path, formats: Sequence[str]) -> "Mirror":
        tops = [os.path.abspath(path if path.is_dir() else path.parent) for path in inputs]
        return cls(Path(os.path.commonpath(tops)), folder, tuple(formats))

    def target(self, path: Path, format: str, number: int = 1) -> Path:
        relative = Path(os.path.abspath(path)).relative_to(self.root)
        page = f".{number}" if number > 1 else ""
        return self.folder / f"{relative}{page}{FORMATS[format].suffix}"

    def targets(self, path: Path) -> list[Path]:
        return [self.target(path, format) for format in self.formats]

    def without_its_own(self, files: list[Path]) -> list[Path]:
        """A PDF that it wrote inside the input folder is not to be read in its turn."""
        formats = [format for format in self.formats if FORMATS[format].suffix in IMAGE_SUFFIXES]
        written = {os.path.abspath(self.target(path, f)) for path in files for f in formats}
        return [path for path in files if os.path.abspath(path) not in written]

    def is_done(self, path: Path) -> bool:
        with contextlib.suppress(OSError):
            changed = path.stat().st_mtime_ns
            return all(target.stat().st_mtime_ns >= changed for target in self.targets(path))
        return False

    def write(self, path: Path, results: Sequence[Result]) -> list[str]:
        """Returns what went wrong. A file with a bad page is written, but is not done."""
        errors = [result for result in results if not isinstance(result, Page)]
        for format in self.formats:
            pages = pages_for(format, path, results)
            # If each page needs a file, the first goes last, as the sign that all are there.
            parts = {p.number: [p] for p in pages[::-1]} if FORMATS[format].one_page else {1: pages}
            try:
                for number, part in parts.items() if pages else ():
                    target = self.target(path, format, number)
                    data = render(part, format, Destination(target, on_error=errors.append))
                    write_atomically(target, data, stale=bool(errors))
            except (OSError, ValueError) as error:
                errors.append(error)
        return list(map(describe, errors))


def write_together(
    files: Iterable[tuple[Path, Sequence[Result]]],
    targets: dict[str, Path | None],
    emit: Callable[[bytes], None],
    on_error: Callable[[BadInput], None],
) -> None:
    """`targets` has a file for each format, or None for one that goes to `emit`."""
    gathered: dict[str, list[Page]] = {format: [] for format in targets}
    started = False
    for path, results in files:
        for error in (result for result in results if not isinstance(result, Page)):
            on_error(error)
        for format, target in targets.items():
            pages = pages_for(format, path, results)
            if target or not FORMATS[format].streams:
                gathered[format] += pages
            elif pages:
                emit(render(pages, format, Destination(continued=started)))
                started = True
    for format, target in targets.items():
        if not gathered[format]:
            continue
        try:
            data = render(gathered[format], format, Destination(target, on_error=on_error))
            if target:
                write_atomically(target, data)
        except (OSError, ValueError) as error:
            on_error(error)
            continue
        if not target:
            emit(data)
