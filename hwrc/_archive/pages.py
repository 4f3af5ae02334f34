"""A page's lines as the archive's rows have them."""

import dataclasses
import functools
import itertools
import os
import struct
import zlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from hwrc._archive.database import Connection, DamageError, Database, load_symbols, save_symbols
from hwrc._ctc.spotting import SymbolTable
from hwrc._files.atomic import StrPath
from hwrc._files.direction import reordered
from hwrc._files.fingerprint import Fingerprint, stamp_of
from hwrc._files.folders import natural_key
from hwrc._results import Line, LineScores, Page, Points, Word, enclosing
from hwrc._runtime.threads import catching


@dataclass(frozen=True)
class StoredLine:
    id: int | None  # A line that is not stored yet has None.
    reading: int
    read: Line
    scores: LineScores
    searched: bytes  # These are the model's pruned scores, or else the correction's.
    correction: str | None = None  # It is empty if the line was removed.
    detached: bool = False  # No scan shows it any more, so its correction waits for review.
    pixels: bytes | None = None  # A corrected line has a snapshot, if its scan was there.
    pinned: bool = False  # A person has placed it, so no reading replaces it.

    @property
    def text(self) -> str:
        return self.read.text if self.correction is None else self.correction


def as_read(line: Line, scores: LineScores, reading: int, symbols: SymbolTable) -> StoredLine:
    """A search has to find what the text says, even where a language overruled the network."""
    scores = scores._replace(pruned=symbols.favouring(scores.pruned, reordered(line.text)))
    return StoredLine(None, reading, line, scores, scores.pruned)


def corrected(line: StoredLine, text: str | None, symbols: SymbolTable) -> StoredLine:
    searched = line.scores.pruned if text is None else symbols.scores_of(text) if text else b""
    snapshot = None if text is None else line.pixels
    return dataclasses.replace(line, correction=text, searched=searched, pixels=snapshot)


class StoredPage(NamedTuple):
    id: int
    blank: Page  # It has all but the lines.
    scan: Fingerprint | None  # This is the scan as it was read, or None if none shows the page.
    lines: list[StoredLine]


class Place(NamedTuple):
    path: str | bytes
    number: int
    page: int
    scan: Fingerprint | None


def places_of(db: Connection, where: str = "1", *values: object) -> list[Place]:
    """Returns every place of the pages that match, as a person would list the scans. A page that no
    scan shows has the place where it last was."""
    rows = db.execute(
        "SELECT coalesce(path, last_path), coalesce(number, last_number), pages.id, stamp, sha256 "
        "FROM pages LEFT JOIN places ON page = pages.id "
        f"LEFT JOIN scans ON scans.id = scan WHERE {where}",
        values,
    )
    places = [Place(row[0], row[1], row[2], row[4] and Fingerprint(*row[3:])) for row in rows]
    return sorted(places, key=lambda place: (natural_key(os.fsdecode(place.path)), place.number))


def main_places(database: Database, places: list[Place]) -> list[Place]:
    """Keeps one place of each page: the first whose scan is as it was, or else the first."""
    by_page: dict[int, list[Place]] = defaultdict(list)
    for place in places:
        by_page[place.page].append(place)

    @functools.cache
    def is_there(path: str | bytes, scan: Fingerprint | None) -> bool:
        return catching(lambda _: check_unchanged(database.scan_path(path), scan))(None) is None

    main = {
        next((place for place in own if len(own) == 1 or is_there(place.path, place.scan)), own[0])
        for own in by_page.values()
    }
    return [place for place in places if place in main]


def list_pages(database: Database, db: Connection, corrected_only: bool = False) -> list[Place]:
    corrected = "pages.id IN (SELECT page FROM lines WHERE correction IS NOT NULL)"
    return main_places(database, places_of(db, corrected if corrected_only else "1"))


def check_unchanged(path: StrPath, scan: Fingerprint | None) -> None:
    if scan is None:
        raise ValueError(f"{path}: the scan has changed, and no longer shows this page")
    if _content_of(os.fspath(path), scan, stamp_of(os.stat(path))) != scan.sha256:
        raise ValueError(
            f"{path}: the scan has changed since it was read; read it into the archive again"
        )


@functools.lru_cache(8)  # A scan that was only touched is then hashed once for all its pages.
def _content_of(path: str, scan: Fingerprint, _stamp: str) -> str:
    return Fingerprint.of(path, scan).sha256


def page_of_line(db: Connection, line: int) -> int | None:
    fits = 0 <= line < 2**63
    row = db.execute("SELECT page FROM lines WHERE id = ?", [line]).fetchone() if fits else None
    return int(row[0]) if row else None


def load_page(
    database: Database, db: Connection, page: int | Place, only: int | None = None
) -> StoredPage:
    """With `only`, it has just the line with that id."""
    places = (
        [page]
        if isinstance(page, Place)
        else main_places(database, places_of(db, "pages.id = ?", page))
    )
    key = page.page if isinstance(page, Place) else page
    row = db.execute(
        "SELECT width, height, rotation, language, model FROM pages WHERE id = ?", [key]
    ).fetchone()
    if row is None or places[0].path is None:
        raise DamageError(f"page {key} is missing")
    (path, number, _, scan), (width, height, *others) = places[0], row
    blank = Page((), width, height, str(database.scan_path(path)), number, *others)
    lines = load_lines(db, key, only)
    if scan is None:
        lines = [dataclasses.replace(line, detached=True) for line in lines]
    return StoredPage(key, blank, scan, lines)


def checked_stream(page: int, adler32: int, stream: bytes) -> bytes:
    if not isinstance(stream, bytes) or zlib.adler32(stream) != adler32:
        raise DamageError(f"the scores of page {page} have a wrong checksum")
    return stream


def searched_scores(db: Connection, page: int) -> dict[int, bytes]:
    """The page's stream, cut into its lines', by their ids and in their order."""
    row = db.execute("SELECT adler32, scores FROM streams WHERE page = ?", [page]).fetchone()
    stream, parts, at = checked_stream(page, *row or (0, b"")), {}, 0
    for key, size in db.execute(
        "SELECT id, stream_bytes FROM lines WHERE page = ? ORDER BY position", [page]
    ):
        parts[key], at = stream[at : at + size], at + size
    if at != len(stream):
        raise DamageError(f"the lines of page {page} do not fit its scores")
    return parts


def load_lines(db: Connection, page: int, only: int | None = None) -> list[StoredLine]:
    searched, words = searched_scores(db, page), defaultdict(list)
    chosen, key = ("page", page) if only is None else ("id", only)
    for line, text, confidence, *box in db.execute(
        "SELECT line, words.text, words.confidence, x0, y0, x1, y1 FROM words "
        f"JOIN lines ON id = line WHERE {chosen} = ? ORDER BY line, words.position",
        [key],
    ):
        words[line].append(Word(text, tuple(box), confidence))
    rows = db.execute(
        "SELECT id, reading, text, confidence, baseline, polygon, angle, knots, scores, "
        "correction, detached, pixels, pinned, block, table_number, table_row, table_column "
        f"FROM lines WHERE {chosen} = ? ORDER BY position",
        [key],
    )
    lines = []
    try:
        for key, reading, text, confidence, baseline, polygon, *rest in rows:
            angle, knots, held, correction, detached, pixels, pinned, *place = rest
            own, box = tuple(words[key]), enclosing([word.box for word in words[key]])
            read = Line(text, box, confidence, own, _points(baseline), _points(polygon), *place)
            scores = LineScores(held or searched[key], angle, _points(knots))
            state = correction, bool(detached), pixels, bool(pinned)
            lines.append(StoredLine(key, reading, read, scores, searched[key], *state))
    except (TypeError, ValueError, LookupError):
        raise DamageError(f"a line of page {page} lacks its words or its points") from None
    return lines


def save_lines(db: Connection, page: int, lines: list[StoredLine]) -> None:
    """They take the place of the page's lines, and keep their ids."""
    db.execute("DELETE FROM lines WHERE page = ?", [page])
    words = []
    for position, line in enumerate(lines):
        read, scores = line.read, line.scores
        key = db.execute(
            f"INSERT INTO lines VALUES (?{', ?' * 19})",
            [
                *(line.id, page, position, line.reading, read.text, line.correction),
                *(line.detached, read.confidence, read.block, read.table, read.row, read.column),
                *(_blob(read.baseline), _blob(read.polygon), scores.angle, _blob(scores.knots)),
                *(len(line.searched), None if line.correction is None else scores.pruned),
                *(line.pixels, line.pinned),
            ],
        ).lastrowid
        words += [(key, at, w.text, w.confidence, *w.box) for at, w in enumerate(read.words)]
    db.executemany("INSERT INTO words VALUES (?, ?, ?, ?, ?, ?, ?, ?)", words)
    stream = b"".join(line.searched for line in lines)
    db.execute("REPLACE INTO streams VALUES (?, ?, ?)", [page, zlib.adler32(stream), stream])


def save_corrections(db: Connection, page: int, texts: dict[int | None, str | None]) -> None:
    symbols = load_symbols(db)
    lines = [
        corrected(line, texts[line.id], symbols) if line.id in texts else line
        for line in load_lines(db, page)
    ]
    # A line that the scan no longer shows has nothing left once its correction is taken back.
    save_lines(
        db, page, [line for line in lines if not line.detached or line.correction is not None]
    )
    clear_unshown(db, [page])
    save_symbols(db, symbols)
    log_corrections(db, texts)


def log_corrections(db: Connection, texts: dict[int | None, str | None]) -> None:
    now = datetime.now(UTC).isoformat(timespec="seconds")
    db.executemany("INSERT INTO edits VALUES (NULL, ?, ?, ?)", ((*e, now) for e in texts.items()))


def clear_unshown(db: Connection, pages: Iterable[int]) -> None:
    """Of these pages, those that no scan shows keep only their corrected lines."""
    for page in pages:
        if db.execute("SELECT 1 FROM places WHERE page = ?", [page]).fetchone():
            continue
        db.execute("DELETE FROM changes WHERE page = ?", [page])
        if lines := [line for line in load_lines(db, page) if line.correction is not None]:
            save_lines(db, page, lines)
        else:
            delete_page(db, page)


def delete_page(db: Connection, page: int) -> None:
    for table, column in (("lines", "page"), ("streams", "page"), ("pages", "id")):
        db.execute(f"DELETE FROM {table} WHERE {column} = ?", [page])


def _blob(points: Points) -> bytes:
    values = list(itertools.chain.from_iterable(points))
    try:
        return struct.pack(f"<c{len(values)}h", b"h", *values)
    except struct.error:
        return struct.pack(f"<c{len(values)}i", b"i", *values)


def _points(blob: bytes) -> Points:
    values = np.frombuffer(blob[1:], {b"h": "<i2", b"i": "<i4"}[blob[:1]]).tolist()
    return tuple(zip(values[::2], values[1::2], strict=True))
