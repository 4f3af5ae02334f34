"""Reading order, from where the lines lie.

A gutter is a strip of white that runs down between lines. The tallest one parts the page into what
is above it, its two sides, and what is below, and each part is then ordered in the same way.
Between a table's cells it parts nothing, so a table is read row by row.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np

from hwrc import _core
from hwrc._results import Cell
from hwrc._segmentation.columns import LONGEST_CELL
from hwrc._segmentation.line_finder import Grey
from hwrc._segmentation.rows import (
    Line,
    Pair,
    Row,
    deskewed,
    end_to_end,
    lines_in,
    rows_of,
    space_between,
)
from hwrc._segmentation.sheets import Sheet
from hwrc._segmentation.tables import (
    grid_of,
    is_ruled_between,
    rules_between,
    table_among,
    table_rows,
    with_those_inside,
)

# These are in x-heights.
_SIDE_BY_SIDE = 3  # The lines of two columns need not be level with each other.
_LONGEST_LEAD = 6  # An indented passage hangs from a word or a number no longer than this.
_SHORTEST_TEXT = 32  # A line of running text is at least this long.
_PARAGRAPH_GAP = 9

_TALLEST_HOLE = 6  # Rows.

Block = list[_core.Centerline]


@dataclass(frozen=True)
class _Gutter:
    x: float
    first: int  # Rows [first, end).
    end: int


class Order(NamedTuple):
    blocks: list[Block]
    cells: dict[_core.Centerline, Cell]


def reading_order(sheets: Sequence[Sheet], angle: float, darkness: Grey) -> Order:
    """The centerlines slope by `angle` degrees. Those that only a space parts become one. Of the
    faint ones, only those that lie in a table are kept."""
    order, tables = Order([], {}), 0
    regions = (
        (rows, faint)
        for lines, faint in sheets
        for rows in _regions(rows_of([deskewed(line, angle) for line in lines]), darkness)
    )
    for rows, faint in regions:
        table = table_among(rows)
        order.blocks.extend(_paragraphs(rows[: table.start], darkness))
        if cells := rows[table.start : table.stop]:
            cells = with_those_inside(cells, [deskewed(line, angle) for line in faint])
            grid = {line.centerline: (tables, *at) for line, at in grid_of(cells, angle, darkness)}
            order.blocks.append(list(grid))
            order.cells.update(grid)
            tables += 1
        order.blocks.extend(_paragraphs(rows[table.stop :], darkness))
    return order


def _regions(page: list[Row], darkness: Grey) -> Iterator[list[Row]]:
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
        if _width(sides[0]) < 0.4 * _width(sides[1]):  # Notes in the margin follow their text.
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
    steps, width = np.diff([row[0].y for row in near]), _width(lines_in(near))
    is_closed = _width(above) > 0.7 * width and _width(below) > 0.6 * width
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
    if is_spaces and fewer - len(pairs) <= more / 3 and _is_listing(rows):
        return True
    if len(pairs) < 0.7 * fewer:
        return False
    if fewer == 1:
        return more < 8 or space_between(*pairs[0]) < 2 * _SIDE_BY_SIDE
    if len(pairs) == fewer and all(map(_is_lead, pairs)):
        return True
    lengths = (median(line.length for line in side) for side in zip(*pairs, strict=True))
    upright, level = rules_between(pairs, darkness)
    if min(lengths) < LONGEST_CELL:
        return upright or fewer > 0.5 * more
    return upright and level


def _has_text(side: list[Line], lines: int = 0) -> bool:
    """Whether so many of its lines, and at least three, are running text."""
    return sum(line.length > _SHORTEST_TEXT for line in side) >= max(3, lines)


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
    return pair[0].length < _LONGEST_LEAD and space_between(*pair) < 2 * _SIDE_BY_SIDE


def _paragraphs(rows: list[Row], darkness: Grey) -> list[Block]:
    """A gap of more than two lines starts a new block."""
    gaps = [below[0].y - above[0].y for above, below in itertools.pairwise(rows)]
    usual = median(gaps or [0])
    mend = any(len(row) > 1 for row in rows) and _is_listing(rows)
    blocks: list[Block] = []
    for row, gap in zip(rows, [math.inf, *gaps], strict=False):
        if gap > max(2.2 * usual, _PARAGRAPH_GAP * row[0].x_height):
            blocks.append([])
        blocks[-1] += _mended(row, darkness) if mend else [line.centerline for line in row]
    return blocks


def _mended(row: Row, darkness: Grey) -> list[_core.Centerline]:
    """A row of one column is one line. The network sees too little of a page to know that it has no
    cells, and so it may end a line at a wide space."""
    centerlines = [row[0].centerline]
    for pair in itertools.pairwise(row):
        # Two long lines are more likely two pages', on either side of a narrow fold.
        is_scrap = min(line.length for line in pair) < LONGEST_CELL
        # Lone digits that stand far apart are not one number.
        has_words = max(line.length for line in pair) > _LONGEST_LEAD / 2
        is_near = space_between(*pair) < _core.WIDEST_SPACE or (
            has_words and _is_blank_between(pair, darkness)
        )
        # A rule beside running text is taller than any letter's stem.
        if is_scrap and is_near and not is_ruled_between(pair, darkness, _core.LETTER_REACH):
            centerlines[-1] = end_to_end(centerlines[-1], pair[1].centerline)
        else:
            centerlines.append(pair[1].centerline)
    return centerlines


def _is_blank_between(pair: Pair, darkness: Grey) -> bool:
    """A row of dots, as in a table of contents, would be read as text if its ends were joined."""
    first, second = (line.centerline for line in pair)
    y, reach = int(first.ys[-1]), int(first.x_height)
    rows = darkness[max(0, y - reach) : y + reach + 1]
    ink = rows[:, int(first.xs[0]) : int(first.xs[-1]) + 1].max(initial=0)
    gap = rows[:, int(first.xs[-1]) + reach : int(second.xs[0]) - reach]
    return bool(np.count_nonzero(gap.max(axis=0, initial=0) > ink / 2) <= reach / 2)


def _is_listing(rows: list[Row]) -> bool:
    """Its lines are short, ragged or indented. Beside running text, a near word is a note."""
    longest = [max(row, key=lambda line: line.length) for row in rows]
    # Raggedness is in pixels: counted in x-heights, one line of small print would make any page so.
    is_ragged = median(line.right - line.left for line in longest) < 0.75 * _width(longest)
    return is_ragged or median(line.length for line in longest) < _SHORTEST_TEXT


def _width(lines: list[Line]) -> float:
    return max(line.right for line in lines) - min(line.left for line in lines)
