"""Reading order: sheet by sheet, region by region, and then as each region's kind has it."""

import itertools
import math
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from hwrc import _core
from hwrc._results import Cell
from hwrc._segmentation.classification import Kind, classified
from hwrc._segmentation.columns import LONGEST_CELL
from hwrc._segmentation.gutters import regions_of
from hwrc._segmentation.line_finder import Grey
from hwrc._segmentation.rows import (
    LONGEST_LEAD,
    Pair,
    Row,
    deskewed,
    end_to_end,
    rows_of,
    space_between,
)
from hwrc._segmentation.sheets import Sheet
from hwrc._segmentation.tables import grid_of, is_ruled_between, with_those_inside

_PARAGRAPH_GAP = 9  # This is in x-heights.

Block = list[_core.Centerline]


class Order(NamedTuple):
    blocks: list[Block]
    cells: dict[_core.Centerline, Cell]


def reading_order(sheets: Sequence[Sheet], angle: float, darkness: Grey) -> Order:
    """The centerlines slope by `angle` degrees. Those that only a space parts become one. Of the
    faint ones, only those that lie in a table are kept."""
    order, tables = Order([], {}), 0
    for lines, faint in sheets:
        regions = regions_of(rows_of([deskewed(line, angle) for line in lines]), darkness)
        for kind, rows in itertools.chain.from_iterable(map(classified, regions)):
            if kind is Kind.TABLE:
                rows = with_those_inside(rows, [deskewed(line, angle) for line in faint])
                grid = {x.centerline: (tables, *at) for x, at in grid_of(rows, angle, darkness)}
                order.blocks.append(list(grid))
                order.cells.update(grid)
                tables += 1
            else:
                order.blocks.extend(_paragraphs(rows, kind is Kind.LISTING, darkness))
    return order


def _paragraphs(rows: list[Row], mend: bool, darkness: Grey) -> list[Block]:
    """A gap of more than two lines starts a new block."""
    gaps = [below[0].y - above[0].y for above, below in itertools.pairwise(rows)]
    usual = median(gaps or [0])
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
        has_words = max(line.length for line in pair) > LONGEST_LEAD / 2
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
