"""Joins a new reading of a page with the lines that the archive has, and loses no correction."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from hwrc._archive.pages import StoredLine
from hwrc._results import Line, Points, axes_at, box_of, corners, inside

_SAME_PLACE = 0.5  # Two lines are in one place if this share of either lies in the other.
_COVERED = 0.8


def merged(old: list[StoredLine], new: list[StoredLine]) -> list[StoredLine]:
    """Both are of the same picture. Corrections that wait for review come after the other lines."""
    shown = [line for line in old if not line.detached]
    lines = _by_place(shown, new)
    if any(line.pinned for line in shown):
        lines = arranged_as(shown, lines)
    return lines + [line for line in old if line.detached]


def arranged_as(model: Sequence[StoredLine], lines: list[StoredLine]) -> list[StoredLine]:
    """Gives `lines` the order and cells that they have in `model`. Each of the others follows the
    line that it followed."""
    known = {line.id: (at, line) for at, line in enumerate(model) if line.id is not None}
    ranked, rank = [], -1
    for line in lines:
        rank, other = known.get(line.id, (rank, None))  # type: ignore[arg-type]
        ranked.append((rank, in_place_of(line, other) if other else line))
    return [line for _, line in sorted(ranked, key=lambda pair: pair[0])]


def with_correction(lines: list[StoredLine], line: StoredLine) -> list[StoredLine] | None:
    """Puts a corrected line from an earlier picture into its place. Returns None if that would hide
    other text, or another correction."""
    rivals = [
        other for other in lines if not other.detached and share_a_place(line.read, other.read)
    ]
    if any(o.correction is not None or _share_in(o.read, line.read) < _COVERED for o in rivals):
        return None
    if not rivals:
        at = sum(other.read.box[1] < line.read.box[1] for other in lines)
        return [
            *lines[:at],
            in_place_of(line, lines[max(at - 1, 0)]) if lines else line,
            *lines[at:],
        ]
    kept = (other for other in lines if not any(other is rival for rival in rivals[1:]))
    return [in_place_of(line, other) if other is rivals[0] else other for other in kept]


def moved(line: StoredLine, shift: tuple[int, int]) -> StoredLine:
    def points(given: Points) -> Points:
        return tuple((x + shift[0], y + shift[1]) for x, y in given)

    read, along = line.read, round(float(axes_at(line.scores.angle)[0] @ shift))
    words = tuple(dataclasses.replace(w, box=box_of(points(corners(w.box)))) for w in read.words)
    outlines: dict[str, Any] = {"baseline": points(read.baseline), "polygon": points(read.polygon)}
    read = dataclasses.replace(read, box=box_of(points(corners(read.box))), words=words, **outlines)
    knots = tuple((frame, distance + along) for frame, distance in line.scores.knots)
    return dataclasses.replace(line, read=read, scores=line.scores._replace(knots=knots))


def _by_place(old: list[StoredLine], new: list[StoredLine]) -> list[StoredLine]:
    """Where a new line overlaps a corrected one, the old lines there stay as they are."""
    same = {line.read.polygon: at for at, line in enumerate(old) if line.read.polygon}
    overlaps = [
        [same[line.read.polygon]]
        if line.read.polygon in same
        else [at for at, other in enumerate(old) if _is_found_again(other, line)]
        for line in new
    ]
    kept = {at for at, line in enumerate(old) if line.correction is not None or line.pinned}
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
            parts = [in_place_of(old[at], line) for at in free]
        places |= {at: len(lines) + offset for offset, at in enumerate(free)}
        lines += parts
    # A corrected line that was not found again follows the line that it followed before.
    order: list[tuple[int, int, StoredLine]] = [(at, -1, line) for at, line in enumerate(lines)]
    for at in sorted(kept - places.keys()):
        after = next((places[before] for before in range(at, -1, -1) if before in places), -1)
        order.append((after, at, in_place_of(old[at], lines[max(after, 0)]) if lines else old[at]))
    return [line for *_, line in sorted(order, key=lambda entry: entry[:2])]


def _is_found_again(old: StoredLine, new: StoredLine) -> bool:
    """A removed line hides only itself, and not the better lines that are found inside it."""
    if not share_a_place(old.read, new.read):
        return False
    smaller, larger = sorted(map(_area, (old.read, new.read)))
    return old.correction != "" or smaller > 0.6 * larger


def _area(line: Line) -> float:
    xs, ys = np.array(line.polygon or corners(line.box), float).T
    return float(abs(xs @ np.roll(ys, 1) - ys @ np.roll(xs, 1))) / 2


def in_place_of(line: StoredLine, other: StoredLine) -> StoredLine:
    """A new reading may number its blocks and cells differently."""
    new = other.read
    read = dataclasses.replace(
        line.read, block=new.block, table=new.table, row=new.row, column=new.column
    )
    return dataclasses.replace(line, read=read)


def share_a_place(one: Line, other: Line) -> bool:
    a, b = one.box, other.box
    if max(a[0], b[0]) >= min(a[2], b[2]) or max(a[1], b[1]) >= min(a[3], b[3]):
        return False
    return _share_in(one, other) >= _SAME_PLACE or _share_in(other, one) >= _SAME_PLACE


def _share_in(line: Line, other: Line) -> float:
    centres = np.reshape([word.box for word in line.words], (-1, 2, 2)).mean(axis=1)
    held = inside(centres, np.array(other.polygon or corners(other.box)))
    return float(np.average(held, weights=[len(word.text) for word in line.words]))
