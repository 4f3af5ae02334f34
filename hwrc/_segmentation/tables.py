"""A table's grid, and the rules that stand between lines."""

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
    parted,
    room_of,
)
from hwrc._segmentation.line_finder import Grey
from hwrc._segmentation.rows import Line, Pair, Row, deskewed, end_to_end, lines_in, rows_of

_FEWEST_LINES_OF_TEXT = 4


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
    numbers = _entries(columns)
    if not numbers:
        rows = _evened(rows, column)
        numbers = {line: at for at, row in enumerate(rows) for line in row}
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


def _evened(rows: list[Row], column: dict[Line, int]) -> list[Row]:
    """A cell or a mark that is written a little high or low joins the row beside it."""
    fullest = median_high(map(len, rows))
    heights = [row[0].y for row in rows if len(row) >= fullest]
    near = median(np.diff(heights).tolist() or [0]) / 2
    evened = rows[:1]
    for row in rows[1:]:
        last = evened[-1]
        is_near = median(x.y for x in row) - median(x.y for x in last) < near
        if is_near and {column[x] for x in row}.isdisjoint(map(column.get, last)):
            evened[-1] = sorted(last + row, key=lambda line: line.left)
        else:
            evened.append(row)
    return evened


def _entries(columns: list[list[Line]]) -> dict[Line, int]:
    """The number of each line's entry. There are none unless a column's text runs on."""
    short = [c for c in columns if c and median(line.length for line in c) < LONGEST_CELL]
    text = max((column for column in columns if column not in short), key=len, default=[])
    if not short or len(text) < _FEWEST_LINES_OF_TEXT:
        return {}
    slack = median(np.diff(sorted(line.y for line in text))) / 2

    def levels_of(column: list[Line]) -> list[float]:
        """A sum may be in two pieces, round its decimal point, so level cells count once."""
        ys = np.sort([line.y for line in column])
        return list(ys[np.diff(ys, prepend=-np.inf) > slack])

    # If a column has a cell for nearly every line, the emptier ones are only marks or remarks.
    # Otherwise the fullest is no measure, because its cells may have several lines.
    starts = max((levels_of(column) for column in columns if column is not text), key=len)
    if len(starts) < 0.85 * len(text):
        levels = list(map(levels_of, short))
        starts = next(ys for ys in levels if len(ys) >= 0.7 * median_high(map(len, levels)))
    # Rows of writing drift apart across a wide page, so each line goes by where it begins.
    numbers = {line: bisect.bisect(starts, line.ends[0] + slack) for line in lines_in(columns)}
    return numbers if _runs_on(text, numbers) else {}


def _runs_on(text: list[Line], entries: dict[Line, int]) -> bool:
    """Whether the writer went on to an entry's next line because there was no room left."""
    text = sorted(text, key=lambda line: line.y)
    left, right = median(x.left for x in text), np.percentile([x.right for x in text], 90)
    ends = [a.right for a, b in itertools.pairwise(text) if entries[a] == entries[b]]
    return bool(ends and median(ends) - left > 0.85 * (right - left))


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
