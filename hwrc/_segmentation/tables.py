"""Tables: their signs, which are rows of short cells and rules between them, and their grids."""

import bisect
import itertools
from collections.abc import Iterator
from statistics import median, median_high

import numpy as np

from hwrc import _core
from hwrc._segmentation.columns import (
    LONGEST_CELL,
    borders_among,
    column_cuts,
    column_of,
    gaps_among,
    parted,
    room_of,
)
from hwrc._segmentation.line_finder import Grey
from hwrc._segmentation.rows import Line, Pair, Row, deskewed, end_to_end, lines_in, rows_of

_FEWEST_FULL_ROWS = 4
_SHARE_OF_FULL_ROWS = 0.15


def table_rows(rows: list[Row]) -> range:
    """From the first row of several cells to the last, if such rows are common there.

    In a register most cells are empty, and an entry runs on for several lines. So two of its
    columns alone look like a text with notes in its margin, and it takes a third to tell.
    """
    full = [
        at
        for at, row in enumerate(rows)
        if len(row) >= 3 and sum(line.length < LONGEST_CELL for line in row) >= 2
    ]
    if len(full) < _FEWEST_FULL_ROWS or len(full) < _SHARE_OF_FULL_ROWS * (full[-1] - full[0]):
        return range(0)
    return range(full[0], full[-1] + 1)


def table_among(rows: list[Row]) -> range:
    """The rows of a region that are a table. Two columns will do, if no gutter has parted them."""
    shared = [at for at, row in enumerate(rows) if len(row) > 1]
    if not (table := table_rows(rows)) and len(shared) <= max(2, len(rows) / 2):
        return range(0)
    # Its last entry may run on, and its first and last rows may have few cells.
    steps = [below[0].y - above[0].y for above, below in itertools.pairwise(rows)]
    cuts = gaps_among(lines_in(rows[shared[0] : shared[-1] + 1]))
    stop = shared[-1] + 1
    while table and stop < len(rows) and steps[stop - 1] < 1.5 * median(steps):
        inner = np.linspace(rows[stop][0].left, rows[stop][0].right, 6)[1:-1]
        if np.ptp(np.searchsorted(cuts, inner)):  # The line spans columns.
            break
        stop += 1
    return range(shared[0], stop) if cuts else range(0)


def with_those_inside(table: list[Row], others: list[Line]) -> list[Row]:
    lines = lines_in(table)
    left, right = min(line.left for line in lines), max(line.right for line in lines)
    top, bottom = min(line.y for line in lines), max(line.y for line in lines)
    inside = [x for x in others if left < x.right and x.left < right and top < x.y < bottom]
    return rows_of(lines + inside) if inside else table


def grid_of(
    rows: list[Row], angle: float, darkness: Grey
) -> Iterator[tuple[Line, tuple[int, int]]]:
    """Each line, with its row and column.

    If a column has running text, an entry takes several rows of writing. It then begins where the
    first of the well-filled short columns has a cell.
    """
    rules = borders_among(lines_in(rows), angle, darkness)
    rows = [[part for line in row for part in parted(line, rules, angle, darkness)] for row in rows]
    cuts = column_cuts(lines_in(rows), rules)
    rows = [_one_line_a_cell(row, cuts, angle) for row in rows]
    column = {line: column_of(line, cuts) for line in lines_in(rows)}
    columns = [[line for line in column if column[line] == at] for at in range(len(cuts) + 1)]
    numbers = _entries(columns) or {line: at for at, row in enumerate(rows) for line in row}
    for line in sorted(lines_in(rows), key=numbers.__getitem__):
        (left, right), (first, last) = room_of(line, rules, darkness), line.centerline.room
        line.centerline.room = max(left, first), min(right, last)
        yield line, (numbers[line], column[line])


def _one_line_a_cell(row: Row, cuts: list[float], angle: float) -> Row:
    """Joins the pieces of a short cell, such as a sum's francs and centimes."""
    cells = row[:1]
    for line in row[1:]:
        fits = line.right - cells[-1].left < LONGEST_CELL * line.x_height
        if fits and column_of(cells[-1], cuts) == column_of(line, cuts):
            cells[-1] = deskewed(end_to_end(cells[-1].centerline, line.centerline), angle)
        else:
            cells.append(line)
    return cells


def _entries(columns: list[list[Line]]) -> dict[Line, int]:
    """The number of each line's entry. There are none unless a column's text runs on."""
    short = [c for c in columns if c and median(line.length for line in c) < LONGEST_CELL]
    text = max((column for column in columns if column not in short), key=len, default=[])
    if not short or len(text) < _FEWEST_FULL_ROWS:
        return {}
    slack = median(np.diff(sorted(line.y for line in text))) / 2
    # A sum may be in two pieces, on either side of the decimal point, so level cells count once.
    heights = [np.sort([line.y for line in column]) for column in short]
    levels = [ys[np.diff(ys, prepend=-np.inf) > slack].tolist() for ys in heights]
    # The fullest column is no measure, because its cells may have several lines.
    starts = next(ys for ys in levels if len(ys) >= 0.7 * median_high(map(len, levels)))
    if len(starts) >= len(text):
        return {}
    # Rows of writing drift apart across a wide page, so each line goes by where it begins.
    return {line: bisect.bisect(starts, line.ends[0] + slack) for line in lines_in(columns)}


def is_ruled_between(pair: Pair, darkness: Grey, reach: float = 1.5) -> bool:
    """Whether a rule runs down between the lines, for `reach` x-heights above and below them."""
    first, second = (line.centerline for line in pair)
    y, rows = int(first.ys[-1]), int(reach * first.x_height)
    beside = darkness[max(0, y - rows) : y + rows, int(first.xs[-1]) : int(second.xs[0]) + 1]
    return 1 <= _core.count_rules(beside) <= 2  # More rules than a double one are squared paper.


def rules_between(pairs: list[Pair], darkness: Grey) -> tuple[bool, bool]:
    """Whether a rule runs down the gutter, and whether others cross it between the rows."""
    upright, level = sum(is_ruled_between(pair, darkness) for pair in pairs), 0
    for (first, second), (below, _) in itertools.pairwise(pairs):
        left, right = int(first.centerline.xs[-1]), int(second.centerline.xs[0]) + 1
        under = darkness[int(first.centerline.ys[-1]) : int(below.centerline.ys[-1]), left:right]
        # A short stretch of a rule is level enough, even on a page that slopes.
        level += _core.count_rules(under[:, :24].T) > 0
    return upright > 0.6 * len(pairs), level > 0.6 * (len(pairs) - 1)
