"""Finds the scans in folders, and reads them."""

import itertools
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from hwrc._files.fingerprint import Fingerprint
from hwrc._files.folders import some_of, walk
from hwrc._files.record import recorded_source
from hwrc._images.pictures import IMAGE_SUFFIXES, open_documents
from hwrc._jobs.destinations.base import ScanResult
from hwrc._reading.pipeline import Pipeline
from hwrc._reading.tasks import Task, layout_beside, tasks_of
from hwrc._runtime.threads import BadInput, catching
from hwrc._segmentation.regions import Level

_COMPANIONS = (".gt.txt", ".xml", ".hwrc")  # These belong beside scans, and need no mention.


def find_images(
    inputs: Sequence[Path], on_error: Callable[[OSError], None], say: Callable[[str], None]
) -> list[Path]:
    """Files that are named are taken whatever their extension. It tells which others it skips."""
    found: list[Path] = []
    skipped: list[Path] = []
    for path in inputs:
        if not path.is_dir():
            found.append(path)
            continue
        files = walk(path, on_error, IMAGE_SUFFIXES, skipped.append)
        found += [file for file in files if not (file.suffix == ".pdf" and _is_an_output(file))]
    if skipped := [f for f in skipped if not f.name.endswith(_COMPANIONS) and not _is_an_output(f)]:
        say(f"skipped {len(skipped)} files whose names are not those of images: {some_of(skipped)}")
    return found


def _is_an_output(file: Path) -> bool:
    return any(source.exists() for source in recorded_source(file))


@dataclass(frozen=True)
class Reading:
    """The part of a job that may run on another machine."""

    level: Level
    own_layout: bool
    takes_fingerprints: bool

    def __call__(self, pipeline: Pipeline, files: Sequence[Path]) -> Iterator[ScanResult]:
        fingerprints: deque[Fingerprint | BadInput | None] = deque()
        counts: deque[int] = deque()

        def noted() -> Iterator[Path]:
            # A scan that changes while it is read then counts as changed the next time.
            for path in files:
                fingerprints.append(
                    catching(Fingerprint.of)(path) if self.takes_fingerprints else None
                )
                yield path

        def tasks() -> Iterator[Task | BadInput]:
            for document in open_documents(noted()):
                found = [self._prepared(task) for task in tasks_of(document, self.level)]
                counts.append(len(found))
                yield from found

        results = pipeline.read_tasks(tasks(), count=len(files))
        for path, first in zip(files, results, strict=True):
            scan = ScanResult(path, [first, *itertools.islice(results, counts.popleft() - 1)])
            if isinstance(fingerprint := fingerprints.popleft(), BadInput):
                yield scan._replace(results=scan.errors or [fingerprint])
            else:
                yield scan._replace(fingerprint=fingerprint)

    def _prepared(self, task: Task | BadInput) -> Task | BadInput:
        if not self.own_layout or not isinstance(task, Task):
            return task
        try:
            return task._replace(given=layout_beside(Path(task.name), task.number))
        except (ValueError, OSError) as error:
            return error
