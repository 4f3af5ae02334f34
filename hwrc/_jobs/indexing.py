"""Reads files into an archive."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from hwrc._archive.database import Database
from hwrc._archive.scans import (
    ScanReading,
    missing_scans,
    register,
    still_to_read,
    store,
)
from hwrc._files.fingerprint import Fingerprint
from hwrc._jobs.folders import read_files
from hwrc._reading.engine import open_engine
from hwrc._reading.pipeline import Pipeline
from hwrc._results import DetailedPage
from hwrc._runtime.checks import describe
from hwrc._runtime.threads import BadInput, catching
from hwrc._segmentation.regions import Level

# A commit waits for the disk several times, so scans are gathered for this long. It is also as much
# work as a job that is killed can lose.
_SECONDS_A_COMMIT = 1.0


class Outcome(NamedTuple):
    scan: ScanReading | None
    errors: list[str]


@dataclass(frozen=True)
class Indexing:
    """The part of the job that may run on another machine. It never opens the archive."""

    level: Level
    own_layout: bool

    def __call__(self, pipeline: Pipeline, files: Sequence[Path]) -> Iterator[Outcome]:
        fingerprints: deque[Fingerprint | BadInput] = deque()

        def noted() -> Iterator[Path]:
            # A scan that changes while it is read then counts as changed the next time.
            for path in files:
                fingerprints.append(catching(Fingerprint.of)(path))
                yield path

        for path, results in read_files(pipeline, noted(), self.level, self.own_layout, len(files)):
            fingerprint = fingerprints.popleft()
            pages = [result for result in results if isinstance(result, DetailedPage)]
            errors = [describe(result) for result in results if isinstance(result, BadInput)]
            if not isinstance(fingerprint, Fingerprint):
                yield Outcome(None, errors or [describe(fingerprint)])
            else:
                yield Outcome(
                    ScanReading(path, fingerprint, pages, not errors) if pages else None, errors
                )


class ArchiveJob:
    """`arguments` are the pipeline's. `settings` are all that a change of means reading again."""

    def __init__(self, path: Path, arguments: dict[str, Any], settings: dict[str, Any]) -> None:
        # A bad model is named before a file is made.
        engine = open_engine(arguments["model"], arguments["device"])
        self._database = Database(path, create=True)
        self._reading, self.symbols = register(self._database, settings, engine.spec.alphabet)
        self.pipeline = Pipeline(engine=engine, symbols=self.symbols, **arguments)

    def still_to_read(self, files: list[Path], overwrite: bool) -> list[Path]:
        waiting = still_to_read(self._database, files, self._reading)
        return files if overwrite else waiting

    def missing_scans(self) -> list[Path]:
        return missing_scans(self._database)

    def store(
        self, outcomes: Iterable[Outcome], warn: Callable[[str], None]
    ) -> Iterator[list[str]]:
        """Yields each file's errors. No lock is held while scans are read."""
        gathered: list[ScanReading] = []
        last = time.monotonic()
        try:
            for scan, errors in outcomes:
                gathered += [scan] if scan else []
                if time.monotonic() - last >= _SECONDS_A_COMMIT:
                    scans, gathered = gathered, []
                    self._commit(scans, warn)
                    last = time.monotonic()
                yield errors
        finally:
            self._commit(gathered, warn)

    def _commit(self, scans: list[ScanReading], warn: Callable[[str], None]) -> None:
        if scans:
            with self._database.writing() as db:
                reports = [store(self._database, db, scan, self._reading) for scan in scans]
            for report in filter(None, reports):
                warn(report)
