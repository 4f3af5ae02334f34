"""Stores a new reading of a scan, and takes corrections along where their pixels are unchanged."""

import dataclasses
import functools
import json
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from hwrc._archive.database import Connection, Database, load_symbols, save_symbols
from hwrc._archive.merging import merged, moved, with_correction
from hwrc._archive.pages import (
    StoredLine,
    as_read,
    check_unchanged,
    clear_unshown,
    load_lines,
    load_page,
    save_corrections,
    save_lines,
)
from hwrc._archive.scans import pages_in, save_scan, vacate
from hwrc._archive.snapshots import find_snapshot, snapshot_of
from hwrc._core import VERSION
from hwrc._ctc.spotting import SymbolTable
from hwrc._files.fingerprint import Fingerprint
from hwrc._images.pictures import open_document
from hwrc._results import DetailedPage, TranscribedPage

_SIMILAR_TEXT = 60  # Per cent. A corrected line is looked for at lines that read so much like it.
_LINES_TO_TRY = 3
_CORRECTED_PAGES = "SELECT DISTINCT page FROM lines WHERE correction IS NOT NULL"


class ScanReading(NamedTuple):
    path: Path
    fingerprint: Fingerprint  # It was taken before the scan was read.
    pages: list[DetailedPage]
    complete: bool  # Every page could be read.


def register(
    database: Database, settings: dict[str, Any], tokens: Iterable[str]
) -> tuple[int, SymbolTable]:
    """Returns the id of a reading with these settings, and the symbols with the model's added."""
    text = json.dumps(settings, sort_keys=True)
    with database.writing() as db:
        db.execute("INSERT OR IGNORE INTO readings VALUES (NULL, ?, ?)", [f"hwrc {VERSION}", text])
        symbols = load_symbols(db)
        symbols.add(tokens)
        save_symbols(db, symbols)
        (key,) = db.execute("SELECT id FROM readings WHERE settings = ?", [text]).fetchone()
        return key, symbols


def store(
    database: Database, db: Connection, scan: ScanReading, reading: int, symbols: SymbolTable
) -> None:
    path = database.stored_path(scan.path)
    before = pages_in(db, path)
    was = db.execute("SELECT sha256 FROM scans WHERE path = ?", [path]).fetchone()
    is_unchanged = was == (scan.fingerprint.sha256,)
    vacate(db, path)
    key = save_scan(db, path, scan.fingerprint, reading if scan.complete else None)
    # A page of an unchanged scan keeps its text even if it could not be read this time.
    now, repeats = dict(before) if is_unchanged else {}, Counter[str]()
    transcribed = []
    for given in scan.pages:
        page = given.reading if isinstance(given, TranscribedPage) and given.reading else given
        repeats[page.digest] += 1  # Two blank pages of one file are still two pages.
        digest = _numbered(page.digest, repeats[page.digest])
        now[page.number] = _page_with(db, digest, page, now.get(page.number))
        lines = []
        for line, scores in zip(page.lines, page.scores, strict=True):
            lines.append(as_read(line, scores, reading, symbols))
        _merge_into(db, now[page.number], lines)
        if isinstance(given, TranscribedPage):
            transcribed.append((now[page.number], given))
    db.executemany("INSERT INTO places VALUES (?, ?, ?)", ((key, *place) for place in now.items()))
    known, kept = set(before.values()), set(now.values())
    if left := {number: page for number, page in before.items() if page not in kept}:
        _carry_corrections(db, scan.path, left, {n: p for n, p in now.items() if p not in known})
        clear_unshown(db, left.values())
    for page_id, given in transcribed:
        _check_lines(db, page_id, given)


def _check_lines(db: Connection, key: int, page: TranscribedPage) -> None:
    """A transcript's text becomes the correction of each line that has none."""
    texts = {line.polygon: line.text for line in page.lines}
    unchecked = (line for line in load_lines(db, key) if line.correction is None)
    save_corrections(
        db, key, {x.id: texts[x.read.polygon] for x in unchecked if x.read.polygon in texts}
    )


def _numbered(digest: str, repeat: int) -> str:
    return digest if repeat == 1 else f"{digest} {repeat}"


def _page_with(db: Connection, digest: str, page: DetailedPage, in_its_place: int | None) -> int:
    """Returns the page that has this picture. A page of format 1 is known only by its place."""
    size, facts = [page.width, page.height], [page.rotation, page.language, page.model]
    owner = db.execute("SELECT id FROM pages WHERE digest = ?", [digest]).fetchone()
    unnamed = "SELECT id FROM pages WHERE id = ? AND digest IS NULL AND (width, height) = (?, ?)"
    row = db.execute(unnamed, [in_its_place, *size]).fetchone() or owner
    if row is None:
        insert = "INSERT INTO pages VALUES (NULL, ?, NULL, NULL, ?, ?, ?, ?, ?)"
        return db.execute(insert, [digest, *size, *facts]).lastrowid or 0
    db.execute("UPDATE OR IGNORE pages SET digest = ? WHERE id = ?", [digest, *row])
    update = "UPDATE pages SET rotation = ?, language = ?, model = ? WHERE id = ?"
    db.execute(update, [*facts, *row])
    return int(row[0])


def _merge_into(db: Connection, page: int, lines: list[StoredLine]) -> None:
    is_new = not db.execute("SELECT 1 FROM lines WHERE page = ?", [page]).fetchone()
    save_lines(db, page, lines if is_new else merged(load_lines(db, page), lines))


def _carry_corrections(
    db: Connection, scan: Path, left: dict[int, int], fresh: dict[int, int]
) -> None:
    """Both map page numbers to pages: those that have left the scan, and those that are new in
    it."""
    document = functools.cache(lambda: open_document(scan))
    picture = functools.lru_cache(2)(lambda number: document().page(number))
    new = {number: load_lines(db, page) for number, page in fresh.items()}
    for number, page in left.items():
        is_shown = db.execute("SELECT 1 FROM places WHERE page = ?", [page]).fetchone()
        staying = []
        for line in load_lines(db, page):
            for at, guess in _guesses(line, number, new) if line.pixels else ():
                assert line.pixels
                shift = find_snapshot(picture(at), line.read, line.pixels, guess)
                if shift is None:
                    continue
                carried = moved(line, shift)
                pixels = snapshot_of(picture(at), carried.read)
                carried = dataclasses.replace(
                    carried, id=None if is_shown else line.id, pixels=pixels
                )
                if lines := with_correction(new[at], carried):
                    new[at] = lines
                    break
            else:
                staying.append(line)
        if not is_shown:
            save_lines(db, page, staying)
    for number, lines in new.items():
        save_lines(db, fresh[number], lines)


def _guesses(
    line: StoredLine, number: int, new: dict[int, list[StoredLine]]
) -> Iterator[tuple[int, tuple[int, int]]]:
    """Yields pages that may show the line, each with how far it may have moved."""
    from rapidfuzz import fuzz, process

    if number in new:
        yield number, (0, 0)
    others = [(at, other.read) for at, lines in new.items() for other in lines]
    texts = [other.text for _, other in others]
    for *_, index in process.extract(
        line.read.text, texts, scorer=fuzz.ratio, limit=_LINES_TO_TRY, score_cutoff=_SIMILAR_TEXT
    ):
        at, other = others[index]
        yield at, (other.box[0] - line.read.box[0], other.box[1] - line.read.box[1])


def add_snapshots(database: Database, only_page: int | None = None) -> None:
    """Gives one to each correction that lacks it, if its scan is there and is as it was read."""
    lacking = f"{_CORRECTED_PAGES} AND pixels IS NULL AND NOT detached AND page = coalesce(?, page)"
    with database.reading() as db:
        pages = [
            load_page(database, db, page) for (page,) in db.execute(lacking, [only_page]).fetchall()
        ]
    document = functools.lru_cache(1)(open_document)
    for page in pages:
        try:
            check_unchanged(page.blank.source, page.scan)
            picture = document(page.blank.source).page(page.blank.number)
            if (picture.width, picture.height) != (page.blank.width, page.blank.height):
                continue
            corrected = (
                line for line in page.lines if line.correction is not None and not line.detached
            )
            snapshots = [(snapshot_of(picture, line.read), line.id) for line in corrected]
        except (ValueError, OSError):  # They are taken when the scan is back.
            continue
        with database.writing() as db:
            db.executemany("UPDATE lines SET pixels = ? WHERE id = ? AND pixels IS NULL", snapshots)
            name = "UPDATE OR IGNORE pages SET digest = ? WHERE id = ? AND digest IS NULL"
            db.execute(name, [picture.digest(), page.id])


def waiting_for_review(database: Database) -> list[tuple[str, StoredLine]]:
    """Returns the corrections whose writing no scan shows any more, each with its scan's path."""
    waiting = f"{_CORRECTED_PAGES} AND (detached OR page NOT IN (SELECT page FROM places))"
    with database.reading() as db:
        pages = [load_page(database, db, page) for (page,) in db.execute(waiting).fetchall()]
    return [(p.blank.source, x) for p in pages for x in p.lines if x.detached and x.correction]
