"""What the page is told of an archive, as JSON."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from hwrc._archive.database import Connection, Database
from hwrc._archive.editing import last_change
from hwrc._archive.pages import StoredLine, StoredPage, list_pages, load_page, page_of_line
from hwrc._archive.search import Hit
from hwrc._formats import FORMATS
from hwrc._results import Line, axes_at, corners, page_title

Fields = dict[str, Any]


class NotFoundError(ValueError):
    pass


def find_page(database: Database, db: Connection, key: int) -> StoredPage:
    if key >= 2**63 or not db.execute("SELECT 1 FROM pages WHERE id = ?", [key]).fetchone():
        raise NotFoundError(f"{database.path} has no page {key}")
    return load_page(database, db, key)


def find_lines(
    database: Database, db: Connection, keys: Iterable[int]
) -> list[tuple[StoredPage, StoredLine]]:
    """Lines that a new reading has replaced are left out."""
    pages = (load_page(database, db, page, key) for key in keys if (page := page_of_line(db, key)))
    return [(page, page.lines[0]) for page in pages]


def strip_of(line: Line, angle: float) -> tuple[np.ndarray, np.ndarray]:
    """The corners of the part of the page that is shown for a line, in the line's own axes."""
    points = np.array(
        [*line.polygon, *(() if angle % 90 else corners(line.box))] or corners(line.box)
    )
    turned = points @ axes_at(angle).T
    margin = 0.1 * np.ptp(turned, axis=0).min() + 2
    return turned.min(axis=0) - margin, turned.max(axis=0) + margin


class Views:
    def __init__(self, database: Database) -> None:
        self._database = database

    def summary(self) -> Fields:
        with self._database.reading() as db:
            entries = list_pages(self._database, db)
            count = "SELECT page, count(*) FROM lines {} GROUP BY page"
            lines = dict(db.execute(count.format("")))
            checked = dict(db.execute(count.format("WHERE correction IS NOT NULL")))
        pages = [
            {
                "id": e.page,
                "title": _title(e.path, e.number) + ("" if e.scan else " (changed; to review)"),
                "lines": lines.get(e.page, 0),
                "checked": checked.get(e.page, 0),
            }
            for e in entries
        ]
        return {"name": self._database.path.name, "pages": pages, "formats": list(FORMATS)}

    def page(self, key: int) -> Fields:
        with self._database.reading() as db:
            page, change = find_page(self._database, db, key), last_change(db, key)
        blank = page.blank
        return {
            "id": key,
            "change": change,
            "title": _title(blank.source, blank.number),
            "size": [blank.width, blank.height],
            "lines": [_line(page, line) for line in page.lines],
        }

    def line(self, key: int) -> Fields:
        with self._database.reading() as db:
            found = find_lines(self._database, db, [key])
        return _line(*found[0]) if found else {}

    def hits(self, hits: list[Hit]) -> list[Fields]:
        with self._database.reading() as db:
            found = {
                line.id: (page, line)
                for page, line in find_lines(self._database, db, {h.line for h in hits})
            }
        return [
            _line(*found[hit.line]) | {"score": hit.score, "mark": _mark(found[hit.line][1], hit)}
            for hit in hits
            if hit.line in found
        ]

    def least_confident(self, limit: int) -> list[Fields]:
        with self._database.reading() as db:
            rows = db.execute(
                "SELECT id FROM lines WHERE correction IS NULL ORDER BY confidence LIMIT ?", [limit]
            )
            return [
                _line(*found) for found in find_lines(self._database, db, [key for (key,) in rows])
            ]


def _title(path: str | bytes, number: int) -> str:
    return page_title(os.fsencode(path).decode(errors="replace"), number)


def _line(page: StoredPage, line: StoredLine) -> Fields:
    (low, high), read = strip_of(line.read, line.scores.angle), line.read
    return {
        "id": line.id,
        "page": page.id,
        "title": _title(page.blank.source, page.blank.number),
        "read": line.read.text,
        "correction": line.correction,
        "detached": line.detached,
        "cell": None if read.table is None else [read.table, read.row, read.column],
        "words": [[word.text, round(word.confidence, 3)] for word in line.read.words],
        "polygon": line.read.polygon or corners(line.read.box),
        "size": (high - low).round().tolist(),
    }


def _mark(line: StoredLine, hit: Hit) -> list[float]:
    """Where the hit begins and ends, as shares of the width of the line's picture."""
    low, high = strip_of(line.read, line.scores.angle)
    along = np.array(corners(hit.box)) @ axes_at(line.scores.angle)[0]
    return [
        float(np.clip((x - low[0]) / (high[0] - low[0]), 0, 1)) for x in (along.min(), along.max())
    ]
