"""Reading order, from where the lines lie.

A gutter is a strip of white that runs down between lines. The tallest one parts the page into what
is above it, its two sides, and what is below, and each part is then ordered in the same way.
Between a table's cells it parts nothing, so a table is read row by row.
"""

import itertools
import math
from dataclasses import dataclass
from statistics import median

import cv2
import numpy as np

from hwrc import _core
from hwrc._layout.maps import Grey

# In letter heights.
_SAME_ROW = 0.9
_SIDE_BY_SIDE = 3  # The lines of two columns need not be level with each other.
_OVERHANG = 0.5  # By which a line's end may reach into a gutter.
_LONGEST_CELL = 16  # Longer lines are a table's only if they are ruled all round.
_PARAGRAPH_GAP = 9

_FAINTEST_RULE = 18  # Of 255.


@dataclass(frozen=True, eq=False)
class _Line:
    """On the page turned level."""

    index: int
    ridge: _core.Ridge
    left: float
    right: float
    y: float
    ends: tuple[float, float]  # y at the left and at the right.
    size: float


_Row = list[_Line]  # From left to right.


@dataclass(frozen=True)
class _Gutter:
    x: float
    first: int  # Rows [first, end).
    end: int


def reading_order(ridges: list[_core.Ridge], angle: float, darkness: Grey) -> list[list[int]]:
    """Blocks of indices into `ridges`, which slope by `angle` degrees."""
    slope = math.tan(math.radians(angle))
    waiting = [[_levelled(index, ridge, slope) for index, ridge in enumerate(ridges)]]
    blocks: list[list[int]] = []
    while waiting:
        rows = _rows(waiting.pop())
        if parts := _parts(rows, darkness):
            waiting += reversed(parts)
        else:
            blocks += _paragraphs(rows)
    return blocks


def _levelled(index: int, ridge: _core.Ridge, slope: float) -> _Line:
    xs, ys = ridge.xs, ridge.ys
    xs, ys = xs - slope * ys, ys + slope * xs
    inset = min(_OVERHANG * ridge.size, float(xs[-1] - xs[0]) / 2)
    near = min(len(ys) // 2, int(ridge.size))  # The very ends follow single letters.
    ends = float(ys[near]), float(ys[-1 - near])
    middle = (ends[0] + ends[1] + 2 * float(ys[len(ys) // 2])) / 4
    return _Line(
        index, ridge, float(xs[0]) + inset, float(xs[-1]) - inset, middle, ends, ridge.size
    )


def _rows(lines: list[_Line]) -> list[_Row]:
    rows: list[_Row] = []
    for line in sorted(lines, key=lambda line: line.y):
        row = next((row for row in rows[:-3:-1] if _carries_on(row, line)), None)
        if row is None:
            rows.append([line])
        else:
            row.append(line)
    return [sorted(row, key=lambda line: line.left) for row in rows]


def _carries_on(row: _Row, line: _Line) -> bool:
    """Whether the line is level with its neighbour in the row, where the two face each other."""
    nearest = min(row, key=lambda other: max(other.left - line.right, line.left - other.right))
    first, second = sorted((nearest, line), key=lambda line: line.left)
    reach = _SAME_ROW * max(first.size, second.size)
    return second.left > first.right - reach and abs(first.ends[1] - second.ends[0]) < reach


def _parts(rows: list[_Row], darkness: Grey) -> list[list[_Line]]:
    """In reading order. Nothing if no gutter parts the rows."""
    for gutter in sorted(_gutters(rows), key=lambda gutter: gutter.first - gutter.end):
        beside = rows[gutter.first : gutter.end]
        lefts = [[line for line in row if line.left < gutter.x] for row in beside]
        rights = [[line for line in row if line.left >= gutter.x] for row in beside]
        if _is_crossed_in_reading(lefts, rights, darkness):
            continue
        sides = [_joined(lefts), _joined(rights)]
        if _width(sides[0]) < 0.4 * _width(sides[1]):  # Notes in the margin follow their text.
            sides.reverse()
        parts = [_joined(rows[: gutter.first]), *sides, _joined(rows[gutter.end :])]
        return [part for part in parts if part]
    return []


def _gutters(rows: list[_Row]) -> list[_Gutter]:
    """Each gap between two lines side by side, followed up and down as far as it stays open."""
    gutters: list[_Gutter] = []
    for at, row in enumerate(rows):
        near = [
            line
            for line in _joined(rows[at + 1 : at + 2])
            if line.y - row[0].y < _SIDE_BY_SIDE * line.size
        ]
        lines = sorted(row + near, key=lambda line: line.left)
        reaches = itertools.accumulate((line.right for line in lines), max)
        for left, line in zip(reaches, lines[1:], strict=False):
            gap = left, line.left
            known = (g.first <= at < g.end and gap[0] <= g.x <= gap[1] for g in gutters)
            if gap[0] < gap[1] and not any(known):
                below, gap = _follow(gap, rows[at + 1 :])
                above, gap = _follow(gap, rows[:at][::-1])
                gutters.append(_Gutter(sum(gap) / 2, at - above, at + 1 + below))
    return gutters


def _follow(gap: tuple[float, float], rows: list[_Row]) -> tuple[int, tuple[float, float]]:
    """For how many of the rows the gap stays open, and what is left of it."""
    for count, row in enumerate(rows):
        starts = [gap[0], *(max(gap[0], line.right) for line in row)]
        stops = [*(min(gap[1], line.left) for line in row), gap[1]]
        widest = max(zip(starts, stops, strict=True), key=lambda part: part[1] - part[0])
        if widest[0] >= widest[1]:
            return count, gap
        gap = widest
    return len(rows), gap


def _is_crossed_in_reading(lefts: list[_Row], rights: list[_Row], darkness: Grey) -> bool:
    """Whether a gutter runs between cells, or is only a wide space in a line or two."""
    pairs = [
        (left[-1], right[0]) for left, right in zip(lefts, rights, strict=True) if left and right
    ]
    fewer, more = sorted(sum(map(bool, side)) for side in (lefts, rights))
    if more < 3 or fewer == 0:
        return True
    if len(pairs) < 0.7 * fewer:
        return False
    if fewer == 1:
        return (
            more < 8 or pairs[0][1].left - pairs[0][0].right < 2 * _SIDE_BY_SIDE * pairs[0][0].size
        )
    lengths = (
        median((line.right - line.left) / line.size for line in side)
        for side in zip(*pairs, strict=True)
    )
    upright, level = _rules(pairs, darkness)
    if min(lengths) < _LONGEST_CELL:
        return upright or fewer > 0.5 * more
    return upright and level


def _rules(pairs: list[tuple[_Line, _Line]], darkness: Grey) -> tuple[bool, bool]:
    """Whether a rule runs down the gutter, and whether others cross it between the rows."""
    upright = level = 0
    for (first, second), following in zip(pairs, [*pairs[1:], pairs[-1]], strict=True):
        left, right = int(first.ridge.xs[-1]), int(second.ridge.xs[0]) + 1
        y, reach = int(first.ridge.ys[-1]), int(1.5 * first.size)
        beside = darkness[max(0, y - reach) : y + reach, left:right]
        under = darkness[y : int(following[0].ridge.ys[-1]), left:right]
        # More rules than a double one are squared paper.
        upright += 1 <= _count_rules(beside) <= 2
        # A short stretch of a rule is level enough, even on a page that slopes.
        level += _count_rules(under[:, :24].T) > 0
    return upright > 0.6 * len(pairs), level > 0.6 * (len(pairs) - 1)


def _count_rules(darkness: Grey) -> int:
    """Of those that run from the top to the bottom. They may lean by a pixel or two."""
    if darkness.size == 0:
        return 0
    dark = (
        cv2.dilate(np.ascontiguousarray(darkness), np.ones((1, 3), np.uint8)).min(axis=0)
        > _FAINTEST_RULE
    )
    return int(dark[0]) + int(np.count_nonzero(dark[1:] & ~dark[:-1]))


def _paragraphs(rows: list[_Row]) -> list[list[int]]:
    """A gap of more than two lines starts a new block."""
    gaps = [below[0].y - above[0].y for above, below in itertools.pairwise(rows)]
    usual = median(gaps or [0])
    blocks: list[list[int]] = []
    for row, gap in zip(rows, [math.inf, *gaps], strict=False):
        if gap > max(2.2 * usual, _PARAGRAPH_GAP * row[0].size):
            blocks.append([])
        blocks[-1] += [line.index for line in row]
    return blocks


def _joined(rows: list[_Row]) -> list[_Line]:
    return [line for row in rows for line in row]


def _width(lines: list[_Line]) -> float:
    return max(line.right for line in lines) - min(line.left for line in lines)
