"""Parts a sheet into regions.

A gutter is a strip of white that runs down between lines. The tallest one parts the sheet into what
is above it, its two sides, and what is below, and each part is then parted in the same way.
Between a table's cells it parts nothing, so a table stays one region.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median

import numpy as np

from hwrc import _core
from hwrc._segmentation.classification import is_listing, table_rows
from hwrc._segmentation.columns import LONGEST_CELL, SHORTEST_TEXT
from hwrc._segmentation.line_finder import Grey
from hwrc._segmentation.rows import (
    LONGEST_LEAD,
    Line,
    Pair,
    Row,
    lines_in,
    rows_of,
    space_between,
    width_of,
)
from hwrc._segmentation.tables import rules_between

_SIDE_BY_SIDE = 3  # The lines of two columns may be so many x-heights from level with each other.
_TALLEST_HOLE = 6  # Rows.
_FEWEST_ENTRIES = 8


@dataclass(frozen=True)
class _Gutter:
    x: float
    first: int  # Rows [first, end).
    end: int


def regions_of(page: list[Row], darkness: Grey) -> Iterator[list[Row]]:
    """The parts that no gutter parts any further, in reading order."""
    waiting = [page]
    while waiting:
        rows = waiting.pop()
        if parts := _parts(rows, darkness):
            waiting += map(rows_of, reversed(parts))
        else:
            yield rows


def _parts(rows: list[Row], darkness: Grey) -> list[list[Line]]:
    """In reading order. Nothing if no gutter parts the rows."""
    if not (gutters := _gutters(rows)):
        return []
    table = table_rows(rows)
    for gutter in _tallest_first(gutters, lines_in(rows)):
        beside = rows[gutter.first : gutter.end]
        lefts = [[line for line in row if line.left < gutter.x] for row in beside]
        rights = [[line for line in row if line.left >= gutter.x] for row in beside]
        in_table = sum(at in table for at in range(gutter.first, gutter.end)) > len(beside) / 2
        if _is_a_hole(gutter, rows) or _is_crossed_in_reading(lefts, rights, in_table, darkness):
            continue
        sides = [lines_in(lefts), lines_in(rights)]
        # Notes in the margin follow their text. A letterhead's corner stands beside little of it.
        if width_of(sides[0]) < 0.4 * width_of(sides[1]) and _has_text(sides[1], len(sides[0])):
            sides.reverse()
        parts = [lines_in(rows[: gutter.first]), *sides, lines_in(rows[gutter.end :])]
        return [part for part in parts if part]
    return []


def _gutters(rows: list[Row]) -> list[_Gutter]:
    """Each gap between two lines side by side, followed up and down as far as it stays open."""
    gutters: list[_Gutter] = []
    for at, row in enumerate(rows):
        near = [
            line
            for line in lines_in(rows[at + 1 : at + 2])
            if line.y - row[0].y < _SIDE_BY_SIDE * line.x_height
        ]
        if len(row) + len(near) < 2:
            continue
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


def _tallest_first(gutters: list[_Gutter], lines: list[Line]) -> list[_Gutter]:
    """One near the middle counts as a little taller. So two pages part before their margins do,
    and the first of four columns is not taken for notes beside the other three."""
    left, right = min(line.left for line in lines), max(line.right for line in lines)

    def weight(gutter: _Gutter) -> float:
        inside = min(gutter.x - left, right - gutter.x) / (right - left)
        return (gutter.end - gutter.first) * (1 + inside / 2)

    return sorted(gutters, key=weight, reverse=True)


def _follow(gap: tuple[float, float], rows: list[Row]) -> tuple[int, tuple[float, float]]:
    """For how many of the rows the gap stays open, and what is left of it."""
    for count, row in enumerate(rows):
        starts = [gap[0], *(max(gap[0], line.right) for line in row)]
        stops = [*(min(gap[1], line.left) for line in row), gap[1]]
        widest = max(zip(starts, stops, strict=True), key=lambda part: part[1] - part[0])
        if widest[0] >= widest[1]:
            return count, gap
        gap = widest
    return len(rows), gap


def _is_a_hole(gutter: _Gutter, rows: list[Row]) -> bool:
    """A stain or a tear interrupts a few lines of a paragraph, which goes on above and below it."""
    if gutter.first == 0 or gutter.end == len(rows) or gutter.end - gutter.first > _TALLEST_HOLE:
        return False
    above, *beside, below = near = rows[gutter.first - 1 : gutter.end + 1]
    steps, width = np.diff([row[0].y for row in near]), width_of(lines_in(near))
    is_closed = width_of(above) > 0.7 * width and width_of(below) > 0.6 * width
    is_level = all(row[0].left < gutter.x < row[-1].left for row in beside)
    return is_closed and is_level and bool(steps.max() < 1.4 * steps.min())


def _is_crossed_in_reading(
    lefts: list[Row], rights: list[Row], in_table: bool, darkness: Grey
) -> bool:
    """Whether a gutter runs between cells, or is only a wide space in a line or two."""
    pairs = [
        (left[-1], right[0]) for left, right in zip(lefts, rights, strict=True) if left and right
    ]
    filled = ([at for at, row in enumerate(side) if row] for side in (lefts, rights))
    few, many = sorted(filled, key=len)
    # A line above or below all those of the other side only has another indent.
    fewer, more = sum(many[0] <= at <= many[-1] for at in few), len(many)
    if more < 3 or fewer == 0:
        return True
    sides = lines_in(lefts), lines_in(rights)
    if any(_is_cut_off(side, darkness.shape[1]) for side in sides) and any(map(_has_text, sides)):
        return False
    # With text on both sides, it may be the fold between two pages that have notes in the margin.
    if in_table and not all(_has_text(side, len(lefts) // 4) for side in sides):
        return True
    # In a program, word spaces line up by chance, and an "else" stands left of the lines round it.
    is_spaces = all(space_between(*pair) < _SIDE_BY_SIDE for pair in pairs)
    rows = [left + right for left, right in zip(lefts, rights, strict=True)]
    if is_spaces and fewer - len(pairs) <= more / 3 and is_listing(rows):
        return True
    if len(pairs) < 0.7 * fewer:
        return False
    if fewer == 1:
        return more < 8 or space_between(*pairs[0]) < 2 * _SIDE_BY_SIDE
    if len(pairs) == fewer and all(map(_is_lead, pairs)):
        return True
    shorter = min(median(line.length for line in side) for side in zip(*pairs, strict=True))
    upright, level = rules_between(pairs, darkness)
    if shorter < LONGEST_CELL:
        return upright or fewer > 0.5 * more
    # Two columns of prose have longer lines, and seldom have them level with each other throughout.
    is_paired = len(pairs) >= max(_FEWEST_ENTRIES, 0.9 * more)
    if is_paired and not any(_has_text(side, len(side) // 2) for side in sides):
        return upright or shorter < 1.25 * LONGEST_CELL
    return upright and level


def _has_text(side: list[Line], lines: int = 0) -> bool:
    """Whether so many of its lines, and at least three, are running text."""
    return sum(line.length > SHORTEST_TEXT for line in side) >= max(3, lines)


def _is_cut_off(side: list[Line], width: int) -> bool:
    """Whether these are the ends of the facing page's lines, which run out of the picture."""
    if len(side) < 3 or _has_text(side):
        return False
    margins = (
        min(line.centerline.xs[0], width - line.centerline.xs[-1]) / line.x_height for line in side
    )
    return bool(median(margins) < _core.LETTER_WIDTH)


def _is_lead(pair: Pair) -> bool:
    """As the number of an item in a list is, or a program's "def"."""
    return pair[0].length < LONGEST_LEAD and space_between(*pair) < 2 * _SIDE_BY_SIDE
