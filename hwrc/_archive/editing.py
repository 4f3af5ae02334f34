"""Changes which lines a page has, and their order and cells. Each change can be taken back.

A change is kept as JSON. "before" lists the page's lines as they were: each has its id, cell and
pin, and all its other fields if the change removed it. "added" has each new line's id and text.
"""

import base64
import dataclasses
import json
from typing import Any

from hwrc._archive.database import Connection
from hwrc._archive.merging import arranged_as
from hwrc._archive.pages import StoredLine, load_lines, log_corrections, save_lines
from hwrc._results import Line, LineScores, Word

_PLACE = ("block", "table", "row", "column")


class ConflictError(ValueError):
    pass


def change_lines(db: Connection, page: int, lines: list[StoredLine]) -> None:
    """`lines` take the place of the page's. New ones have no id."""
    before, staying = load_lines(db, page), {line.id: line for line in lines}
    if before == lines:
        return
    save_lines(db, page, lines)
    added = [line for line in load_lines(db, page) if line.id not in staying]
    log_corrections(db, {line.id: line.correction for line in added if line.correction is not None})
    undo = {
        "before": [_fields(line, line.id not in staying) for line in before],
        "added": [(line.id, line.text) for line in added],
    }
    db.execute("INSERT INTO changes VALUES (NULL, ?, ?)", [page, json.dumps(undo)])


def last_change(db: Connection, page: int) -> int:
    """Returns its id, or 0 if there is none."""
    return db.execute("SELECT max(id) FROM changes WHERE page = ?", [page]).fetchone()[0] or 0


def undo_change(db: Connection, page: int) -> None:
    key = last_change(db, page)
    if not (row := db.execute("SELECT undo FROM changes WHERE id = ?", [key]).fetchone()):
        raise ValueError("the page has no change to undo")
    undo, now = json.loads(row[0]), {line.id: line for line in load_lines(db, page)}
    for added, text in undo["added"]:
        if (line := now.pop(added, None)) and line.correction and line.text != text:
            raise ConflictError(
                f"undoing would lose a later correction; remove it first: {line.text}"
            )
    restored = {}
    for fields in undo["before"]:
        if line := _line_of(fields) if "read" in fields else now.get(fields["id"]):
            read = dataclasses.replace(line.read, **fields["place"])
            restored[line.id] = dataclasses.replace(line, read=read, pinned=fields["pinned"])
    lines = list((now | restored).values())
    save_lines(db, page, arranged_as(list(restored.values()), lines))
    db.execute("DELETE FROM changes WHERE id = ?", [key])


def _fields(line: StoredLine, is_whole: bool) -> dict[str, Any]:
    place = {name: getattr(line.read, name) for name in _PLACE}
    fields = {"id": line.id, "place": place, "pinned": line.pinned}
    if not is_whole:
        return fields
    blobs = line.scores.pruned, line.searched, line.pixels or b""
    return fields | {
        "read": dataclasses.asdict(line.read),
        "state": [line.reading, line.correction, line.scores.angle, line.scores.knots],
        "blobs": [base64.b64encode(blob).decode() for blob in blobs],
    }


def _line_of(fields: dict[str, Any]) -> StoredLine:
    reading, correction, angle, knots = fields["state"]
    pruned, searched, pixels = map(base64.b64decode, fields["blobs"])
    read = Line(**fields["read"] | {"words": tuple(Word(**w) for w in fields["read"]["words"])})
    scores = LineScores(pruned, angle, knots)
    return StoredLine(
        fields["id"], reading, read, scores, searched, correction, pixels=pixels or None
    )
