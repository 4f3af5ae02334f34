"""Which files an archive's pages are in: following scans that have moved, and removing them."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from hwrc._archive.database import Connection, Database
from hwrc._archive.pages import clear_unshown, delete_page, places_of
from hwrc._files.fingerprint import Fingerprint

StoredPath = str | bytes


class _KnownScan(NamedTuple):
    reading: int | None
    fingerprint: Fingerprint


def still_to_read(database: Database, files: Sequence[Path], reading: int) -> list[Path]:
    """A file whose content the archive has under any name gets that scan's pages, and is not
    read."""
    with database.reading() as db:
        rows = db.execute("SELECT path, reading, stamp, sha256 FROM scans ORDER BY id DESC")
        known = {path: _KnownScan(by, Fingerprint(*rest)) for path, by, *rest in rows}
    by_content = {scan.fingerprint.sha256: path for path, scan in known.items()}
    sizes = {scan.fingerprint.size for scan in known.values()}
    waiting, found = [], {}
    for file in files:
        path = database.stored_path(file)
        own, origin = known.get(path), None
        try:
            if own or file.stat().st_size in sizes:
                now = Fingerprint.of(file, own.fingerprint if own else None)
                is_same = own and own.fingerprint.sha256 == now.sha256
                origin = path if is_same else by_content.get(now.sha256)
        except (OSError, ValueError):  # Reading it names the fault.
            pass
        if origin is not None and (origin != path or now != known[origin].fingerprint):
            found[path] = origin, _KnownScan(known[origin].reading, now)
        if origin is None or known[origin].reading != reading:
            waiting.append(file)
    if found:
        with database.writing() as db:
            _place_anew(db, found)
    return waiting


def _place_anew(db: Connection, found: dict[StoredPath, tuple[StoredPath, _KnownScan]]) -> None:
    """Scans may have swapped names, so all their pages are looked up before any is moved."""
    pages = {path: pages_in(db, origin) for path, (origin, _) in found.items() if origin != path}
    left: list[int] = []
    for path, (_, scan) in found.items():
        left += vacate(db, path) if path in pages else []
        key = save_scan(db, path, scan.fingerprint, scan.reading)
        db.executemany(
            "INSERT INTO places VALUES (?, ?, ?)", ((key, *p) for p in pages.get(path, {}).items())
        )
    clear_unshown(db, left)


def pages_in(db: Connection, path: StoredPath) -> dict[int, int]:
    """Maps a scan's page numbers to the pages' ids."""
    return dict(
        db.execute("SELECT number, page FROM places JOIN scans ON id = scan WHERE path = ?", [path])
    )


def vacate(db: Connection, path: StoredPath) -> list[int]:
    """Takes a scan's pages out of it, and returns them."""
    pages = pages_in(db, path)
    update = "UPDATE pages SET last_path = ?, last_number = ? WHERE id = ?"
    db.executemany(update, ((path, *place) for place in pages.items()))
    db.execute("DELETE FROM places WHERE scan = (SELECT id FROM scans WHERE path = ?)", [path])
    return list(pages.values())


def save_scan(
    db: Connection, path: StoredPath, fingerprint: Fingerprint, reading: int | None
) -> int:
    db.execute(
        "INSERT INTO scans VALUES (NULL, ?, ?, ?, ?) ON CONFLICT (path) DO UPDATE SET "
        "(stamp, sha256, reading) = (excluded.stamp, excluded.sha256, excluded.reading)",
        [path, *fingerprint, reading],
    )
    return int(db.execute("SELECT id FROM scans WHERE path = ?", [path]).fetchone()[0])


def forget_moved(database: Database) -> list[Path]:
    """Forgets each missing file whose pages are all in other scans. Returns the other missing
    ones."""
    with database.reading() as db:
        paths = [path for (path,) in db.execute("SELECT path FROM scans")]
    missing = [path for path in paths if not database.has_file(path)]
    if not missing:
        return []
    with database.writing() as db:
        gone = set(missing)
        shown = {place.page for place in places_of(db) if place.scan and place.path not in gone}
        moved = {path for path in missing if shown.issuperset(pages_in(db, path).values())}
        db.executemany("DELETE FROM scans WHERE path = ?", ([path] for path in moved))
    return [database.scan_path(path) for path in missing if path not in moved]


def remove_scans(database: Database, names: Sequence[Path], corrections_too: bool) -> int:
    """A name is a scan's or a folder's. Returns how many scans it has removed."""
    with database.writing() as db:
        places = places_of(db)
        files = {p.path: Path(os.path.abspath(database.scan_path(p.path))) for p in places}
        chosen: set[StoredPath] = set()
        for name in names:
            given = Path(os.path.abspath(name))
            if not (own := {path for path, file in files.items() if file.is_relative_to(given)}):
                raise ValueError(f"{database.path}: it has no scan {name}")
            chosen |= own
        db.executemany("DELETE FROM scans WHERE path = ?", ([path] for path in chosen))
        for page in {p.page for p in places} - {p.page for p in places if p.path not in chosen}:
            lines = "SELECT id FROM lines WHERE page = ?"
            if (
                not corrections_too
                and db.execute(f"{lines} AND correction != ''", [page]).fetchone()
            ):
                path = next(database.scan_path(p.path) for p in places if p.page == page)
                raise ValueError(
                    f"{path}: it has checked lines, which only --force (force=True) removes"
                )
            db.execute(f"DELETE FROM edits WHERE line IN ({lines})", [page])
            delete_page(db, page)
    return len(chosen)
