"""Reads many files into a folder that mirrors them, so that an interrupted job can resume."""

import contextlib
import itertools
import operator
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from hwrc._checks import describe
from hwrc._files.atomic import write_atomically
from hwrc._files.folders import walk
from hwrc._formats import FORMATS, render
from hwrc._images.pictures import IMAGE_SUFFIXES, open_documents
from hwrc._reading.pipeline import Pipeline
from hwrc._reading.tasks import Task, known_layout, tasks_of
from hwrc._results import Page
from hwrc._segmentation.regions import Level
from hwrc._threads import BadInput, catching

Result = Page | BadInput


def find_images(inputs: Sequence[Path], on_error: Callable[[OSError], None]) -> Iterator[Path]:
    """Files that are named are taken whatever their extension."""
    for path in inputs:
        if path.is_dir():
            yield from (p for p in walk(path, on_error) if p.suffix.lower() in IMAGE_SUFFIXES)
        else:
            yield path


def read_files(
    pipeline: Pipeline, files: Iterable[Path], level: Level, own_layout: bool
) -> Iterator[tuple[Path, list[Result]]]:
    """Each file and its results. With `own_layout`, NAME.xml gives the lines of NAME.jpg."""
    opened: deque[tuple[Path, int]] = deque()

    def tasks() -> Iterator[Task | BadInput]:
        paths, sources = itertools.tee(files)
        for path, document in zip(paths, open_documents(sources), strict=True):
            found = list(tasks_of(document, level))
            if own_layout:
                found = [catching(_with_layout)(t) if isinstance(t, Task) else t for t in found]
            opened.append((path, len(found)))
            yield from found

    results = pipeline.read_tasks(tasks(), count=operator.length_hint(files))
    for first in results:
        path, count = opened.popleft()
        yield path, [first, *itertools.islice(results, count - 1)]


def _with_layout(task: Task) -> Task:
    if task.number > 1:
        raise ValueError(f"{task.name}: a layout file describes only its first page")
    return task._replace(regions=known_layout(Path(task.name).with_suffix(".xml")))


@dataclass(frozen=True)
class Mirror:
    """scans/1901/a.jpg is read into OUT/1901/a.jpg.txt. Its own extension keeps it from a.png."""

    root: Path
    folder: Path
    format: str

    @classmethod
    def of(cls, inputs: Sequence[Path], folder: Path, format: str) -> "Mirror":
        tops = [os.path.abspath(path if path.is_dir() else path.parent) for path in inputs]
        return cls(Path(os.path.commonpath(tops)), folder, format)

    def target(self, path: Path, number: int = 1) -> Path:
        relative = Path(os.path.abspath(path)).relative_to(self.root)
        page = f".{number}" if number > 1 else ""
        return self.folder / f"{relative}{page}{FORMATS[self.format].suffix}"

    def without_its_own(self, files: list[Path]) -> list[Path]:
        """A PDF that it wrote inside the input folder is not to be read in its turn."""
        if FORMATS[self.format].suffix not in IMAGE_SUFFIXES:
            return files
        written = {os.path.abspath(self.target(path)) for path in files}
        return [path for path in files if os.path.abspath(path) not in written]

    def is_done(self, path: Path) -> bool:
        with contextlib.suppress(OSError):
            return self.target(path).stat().st_mtime_ns >= path.stat().st_mtime_ns
        return False

    def write(self, path: Path, results: list[Result]) -> list[str]:
        """Returns what went wrong. A file with a bad page is written, but is not done."""
        pages = [result for result in results if isinstance(result, Page)]
        errors = [describe(result) for result in results if not isinstance(result, Page)]
        # PAGE XML needs a file for each page. The first goes last, as the sign that all are there.
        parts = {p.number: [p] for p in reversed(pages)} if self.format == "page" else {1: pages}
        try:
            for number, part in parts.items() if pages else ():
                target = self.target(path, number)
                write_atomically(target, render(part, self.format), stale=bool(errors))
        except (OSError, ValueError) as error:
            errors.append(describe(error))
        return errors
