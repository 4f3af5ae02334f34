"""Stores pages in an archive, which also remembers the options that they were read with."""

import json
import os
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hwrc._archive.database import Database
from hwrc._archive.scans import forget_moved, still_to_read
from hwrc._archive.storing import ScanReading, add_snapshots, register, store, waiting_for_review
from hwrc._files.folders import some_of
from hwrc._jobs.destinations.base import Report, ScanResult, already_there
from hwrc._model.locations import BUNDLED, model_path
from hwrc._results import DetailedPage

# A commit waits for the disk several times, so scans are gathered for this long. It is also as much
# work as a job that is killed can lose.
_SECONDS_A_COMMIT = 1.0


class ArchiveFile:
    """`settings` are all that a change of means reading again. `tokens` are the models'."""

    needs_fingerprints = True

    def __init__(
        self,
        path: Path,
        settings: dict[str, Any],
        tokens: Iterable[str],
        overwrite: bool,
        report: Report,
    ) -> None:
        self._database, self._overwrite, self._report = (
            Database(path, create=True),
            overwrite,
            report,
        )
        self._reading, self.symbols = register(self._database, settings, tokens)

    def remember(self, flags: dict[str, Any]) -> None:
        def stored(path: Path) -> dict[str, str]:
            # A bundled model is given by a name, and not by a path.
            return (
                {"path": os.fsdecode(self._database.stored_path(path))}
                if model_path(path).parent != BUNDLED
                else {"name": str(path)}
            )

        text = json.dumps(flags, default=stored)
        with self._database.writing() as db:
            if db.execute("SELECT flags FROM options").fetchone() != (text,):
                db.execute("REPLACE INTO options VALUES (1, ?)", [text])

    def pending(self, files: list[Path]) -> list[Path]:
        add_snapshots(self._database)
        waiting = still_to_read(self._database, files, self._reading)
        if not self._overwrite and (done := len(files) - len(waiting)):
            self._report.say(already_there(done, len(files), self._database.path))
        return files if self._overwrite else waiting

    def store(self, scans: Iterable[ScanResult]) -> None:
        """No lock is held while scans are read."""
        gathered: list[ScanReading] = []
        last = time.monotonic()
        try:
            for scan in scans:
                for error in scan.errors:
                    self._report.fail(error)
                pages = [page for page in scan.results if isinstance(page, DetailedPage)]
                if pages and scan.fingerprint:
                    gathered.append(
                        ScanReading(scan.path, scan.fingerprint, pages, not scan.errors)
                    )
                if time.monotonic() - last >= _SECONDS_A_COMMIT:
                    committed, gathered = gathered, []
                    self._commit(committed)
                    last = time.monotonic()
        finally:
            self._commit(gathered)
        add_snapshots(self._database)
        if missing := forget_moved(self._database):
            self._report.say(
                f"warning: {self._database.path} keeps the text of {len(missing)} scans that are "
                f"missing: {some_of(missing)}; `hwrc remove` takes them out"
            )
        name_unreviewed(self._database, self._report)

    def _commit(self, scans: list[ScanReading]) -> None:
        if scans:
            with self._database.writing() as db:
                for scan in scans:
                    store(self._database, db, scan, self._reading, self.symbols)


def name_unreviewed(database: Database, report: Report) -> None:
    if waiting := waiting_for_review(database):
        lines = "".join(f"\n  {scan}, line {line.id}: {line.text}" for scan, line in waiting)
        report.say(
            f"warning: the writing under {len(waiting)} corrections has changed, so they wait for "
            f"review in `hwrc serve`, and are not exported:{lines}"
        )


def remembered_flags(path: Path) -> dict[str, Any]:
    """A file that an archive of format 1 was read with is None, as only its checksum was kept."""
    if not path.exists() or not path.stat().st_size:
        return {}
    database = Database(path)
    with database.reading() as db:
        row = db.execute("SELECT flags FROM options").fetchone()

    def restored(value: dict[str, Any]) -> Path | None:
        return (
            Path(value["name"])
            if "name" in value
            else value["path"] and database.scan_path(value["path"])
        )

    flags = json.loads(row[0]) if row else {}
    if "rescore" in flags:  # Someone else's archive must not start a download.
        flags["rescore"] = None
    return {
        name: restored(value) if isinstance(value, dict) else value for name, value in flags.items()
    }
