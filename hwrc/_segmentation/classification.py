"""Says once what a part of a page is. How its lines are ordered and joined follows from that.

What is not text has no class here, because only its reading can settle that.
"""

import bisect
import enum
import itertools
import math
from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

import numpy as np

from hwrc._core import Centerline
from hwrc._segmentation.columns import LONGEST_CELL, SHORTEST_TEXT, gaps_among
from hwrc._segmentation.rows import Row, deskewed, lines_in, width_of

_FEWEST_FULL_ROWS = 4
_SHARE_OF_FULL_ROWS = 0.15
_ASKEW = 0.05  # This is a slope against the page's other lines.
_ONE_PITCH = 1.3  # Successive lines are less than so many times the usual distance apart.


class Kind(enum.Enum):
    PROSE = enum.auto()  # A word beside its lines is a note.
    LISTING = enum.auto()  # It is a program or a list. Each row is one line, whatever its spaces.
    TABLE = enum.auto()  # A form is one too, with its labels and its fields for columns.


class Passage(NamedTuple):
    kind: Kind
    rows: list[Row]


def classified(rows: list[Row]) -> Iterator[Passage]:
    """Takes a region that no gutter parts. It may be a table with text above and below it."""
    table = _table_among(rows)
    above, cells, below = rows[: table.start], rows[table.start : table.stop], rows[table.stop :]
    for part in filter(None, (above, cells, below)):
        if part is cells:
            yield Passage(Kind.TABLE, part)
        else:
            yield Passage(Kind.LISTING if is_listing(part) else Kind.PROSE, part)


def is_listing(rows: list[Row]) -> bool:
    """Its lines are short, ragged or indented."""
    longest = [max(row, key=lambda line: line.length) for row in rows]
    # Raggedness is in pixels: counted in x-heights, one line of small print would make any page so.
    is_ragged = median(line.right - line.left for line in longest) < 0.75 * width_of(longest)
    return is_ragged or median(line.length for line in longest) < SHORTEST_TEXT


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


def _table_among(rows: list[Row]) -> range:
    """The rows of a region that are a table. Two columns will do, if no gutter has parted them."""
    shared = [at for at, row in enumerate(rows) if len(row) > 1]
    if not (table := table_rows(rows)) and len(shared) <= max(2, len(rows) / 2):
        return range(0)
    # Its last entry may run on, and its first and last rows may have few cells.
    steps = [below[0].y - above[0].y for above, below in itertools.pairwise(rows)]
    cuts = gaps_among(lines_in(rows[shared[0] : shared[-1] + 1]))
    start, stop = shared[0], shared[-1] + 1
    # Cells that are written a little high or low make two rows of one.
    while start > 1 and steps[start - 2] < steps[start - 1] / 2 < median(steps):
        start -= 2
    while stop + 1 < len(rows) and steps[stop] < steps[stop - 1] / 2 < median(steps):
        stop += 2
    while table and stop < len(rows) and steps[stop - 1] < 1.5 * median(steps):
        inner = np.linspace(rows[stop][0].left, rows[stop][0].right, 6)[1:-1]
        if np.ptp(np.searchsorted(cuts, inner)):  # The line spans columns.
            break
        stop += 1
    return range(start, stop) if cuts else range(0)


def askew_among(centerlines: list[Centerline], angle: float) -> set[Centerline]:
    """Returns the lines that run at an angle of their own between two successive lines of text."""
    lines, askew = [deskewed(line, angle) for line in centerlines], set()
    text = [line for line in lines if line.length >= LONGEST_CELL]
    usual = math.tan(math.radians(angle))
    for line in lines if len(text) > 2 else ():
        if line.length >= LONGEST_CELL or abs(_rise(line.centerline) - usual) <= _ASKEW:
            continue
        middle = (line.left + line.right) / 2
        ys = sorted(other.y for other in text if other.left < middle < other.right)
        at, pitches = bisect.bisect(ys, line.y), [b - a for a, b in itertools.pairwise(ys)]
        if 0 < at < len(ys) > 2 and pitches[at - 1] < _ONE_PITCH * median(pitches):
            askew.add(line.centerline)
    return askew


def _rise(line: Centerline) -> float:
    """Returns its slope by least squares, as its ends are drawn to the lines beside it."""
    xs = line.xs - line.xs.mean()
    return -float(xs @ line.ys) / max(1, float(xs @ xs))
