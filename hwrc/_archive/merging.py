"""Joins a new reading of a page with the lines that the archive has, and loses no correction."""

import dataclasses

import numpy as np
from rapidfuzz.distance import Levenshtein

from hwrc._archive.pages import StoredLine
from hwrc._results import Line, corners, inside

_SAME_PLACE = (
    0.5  # Two lines are in one place if either has this share of its letters in the other.
)
_SAME_TEXT = 0.8  # A line of a changed scan must read at least this much like the old one.
_SHORTEST_TO_KNOW = 6  # A shorter text could be any of a page's numbers.


def merged(old: list[StoredLine], new: list[StoredLine], scan_changed: bool) -> list[StoredLine]:
    """A corrected line that has no place on the page is detached, and comes after the others."""
    loose = [
        line for line in old if line.correction is not None and (scan_changed or line.detached)
    ]
    lines = list(new) if scan_changed else _by_place([o for o in old if not o.detached], new)
    detached = []
    for line in loose:
        at = _only_line_like(line, lines)
        if at is not None:
            lines[at] = dataclasses.replace(
                lines[at], id=line.id, correction=line.correction, searched=line.searched
            )
        elif line.correction:
            detached.append(dataclasses.replace(line, detached=True))
    return lines + detached


def _by_place(old: list[StoredLine], new: list[StoredLine]) -> list[StoredLine]:
    """Where a new line overlaps a corrected one, the old lines there stay as they are."""
    same = {line.read.polygon: at for at, line in enumerate(old) if line.read.polygon}
    overlaps = [
        [same[line.read.polygon]]
        if line.read.polygon in same
        else [at for at, other in enumerate(old) if _share_a_place(line.read, other.read)]
        for line in new
    ]
    kept = {at for at, line in enumerate(old) if line.correction is not None}
    # A new line may span a corrected line and its neighbour, which must then stay too.
    while more := {at for own in overlaps if not kept.isdisjoint(own) for at in own} - kept:
        kept |= more

    lines: list[StoredLine] = []
    places: dict[int, int] = {}  # An old line's id goes to this place among the lines.
    for line, own in zip(new, overlaps, strict=True):
        free = [at for at in own if at not in places]
        if kept.isdisjoint(own):
            free = free[:1]
            parts = [dataclasses.replace(line, id=old[free[0]].id if free else None)]
        else:
            parts = [_in_place_of(old[at], line) for at in free]
        places |= {at: len(lines) + offset for offset, at in enumerate(free)}
        lines += parts
    # A corrected line that was not found again follows the line that it followed before.
    order: list[tuple[int, int, StoredLine]] = [(at, -1, line) for at, line in enumerate(lines)]
    for at in sorted(kept - places.keys()):
        after = next((places[before] for before in range(at, -1, -1) if before in places), -1)
        order.append((after, at, _in_place_of(old[at], lines[max(after, 0)]) if lines else old[at]))
    return [line for *_, line in sorted(order, key=lambda entry: entry[:2])]


def _in_place_of(line: StoredLine, other: StoredLine) -> StoredLine:
    """A new reading may number its blocks and cells differently."""
    new = other.read
    read = dataclasses.replace(
        line.read, block=new.block, table=new.table, row=new.row, column=new.column
    )
    return dataclasses.replace(line, read=read)


def _share_a_place(one: Line, other: Line) -> bool:
    a, b = one.box, other.box
    if max(a[0], b[0]) >= min(a[2], b[2]) or max(a[1], b[1]) >= min(a[3], b[3]):
        return False
    return _share_in(one, other) >= _SAME_PLACE or _share_in(other, one) >= _SAME_PLACE


def _share_in(line: Line, other: Line) -> float:
    centres = np.reshape([word.box for word in line.words], (-1, 2, 2)).mean(axis=1)
    held = inside(centres, np.array(other.polygon or corners(other.box)))
    return float(np.average(held, weights=[len(word.text) for word in line.words]))


def _only_line_like(line: StoredLine, lines: list[StoredLine]) -> int | None:
    """A correction on the wrong line would be learnt as the truth, so any doubt gives None."""
    alike = [
        at
        for at, other in enumerate(lines)
        if any(
            Levenshtein.normalized_similarity(text, other.read.text) >= _SAME_TEXT
            for text in (line.read.text, line.text)
        )
    ]
    if len(alike) > 1 or len(line.read.text) < _SHORTEST_TO_KNOW:
        alike = [at for at in alike if _share_a_place(line.read, lines[at].read)]
    return alike[0] if len(alike) == 1 and lines[alike[0]].correction is None else None
