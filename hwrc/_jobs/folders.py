"""Finds and reads the images of folders."""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from hwrc._files.folders import walk
from hwrc._images.pictures import IMAGE_SUFFIXES, open_documents
from hwrc._jobs.outputs import Mirror, Result
from hwrc._reading.pipeline import Pipeline
from hwrc._reading.tasks import Task, layout_beside, tasks_of
from hwrc._runtime.threads import BadInput, catching
from hwrc._segmentation.regions import Level


def find_images(inputs: Sequence[Path], on_error: Callable[[OSError], None]) -> Iterator[Path]:
    """Files that are named are taken whatever their extension."""
    for path in inputs:
        yield from walk(path, on_error, IMAGE_SUFFIXES) if path.is_dir() else [path]


def read_files(
    pipeline: Pipeline, files: Iterable[Path], level: Level, own_layout: bool, count: int = 0
) -> Iterator[tuple[Path, list[Result]]]:
    """Each file, with a result for each of its pages, or with one if it cannot be opened."""
    opened: deque[tuple[Path, int]] = deque()

    def with_layout(task: Task) -> Task:
        return task._replace(regions=layout_beside(Path(task.name), task.number))

    def tasks() -> Iterator[Task | BadInput]:
        paths, sources = itertools.tee(files)
        for path, document in zip(paths, open_documents(sources), strict=True):
            found = list(tasks_of(document, level))
            if own_layout:
                found = [catching(with_layout)(t) if isinstance(t, Task) else t for t in found]
            opened.append((path, len(found)))
            yield from found

    results = pipeline.read_tasks(tasks(), count=count)
    for first in results:
        path, pages = opened.popleft()
        yield path, [first, *itertools.islice(results, pages - 1)]


@dataclass(frozen=True)
class Mirroring:
    """Reads files into a folder, here or on another machine, and yields each one's errors."""

    mirror: Mirror
    level: Level
    own_layout: bool

    def __call__(self, pipeline: Pipeline, files: Sequence[Path]) -> Iterator[list[str]]:
        results = read_files(pipeline, files, self.level, self.own_layout, len(files))
        return itertools.starmap(self.mirror.write, results)
