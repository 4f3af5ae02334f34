"""Lines on a page that is turned level, and the rows that they form side by side."""

from dataclasses import dataclass

import numpy as np

from hwrc import _core

LONGEST_LEAD = 6  # An indented passage hangs from a word or a number of at most so many x-heights.


@dataclass(slots=True, eq=False)
class Line:
    centerline: _core.Centerline
    left: float
    right: float
    y: float
    ends: tuple[float, float]  # y at the left and at the right.
    x_height: float

    @property
    def length(self) -> float:
        """The result is in x-heights."""
        return (self.right - self.left) / self.x_height


Row = list[Line]  # Its lines run from left to right.
Pair = tuple[Line, Line]  # Neighbours in a row.


def deskewed(centerline: _core.Centerline, angle: float) -> Line:
    """Places the line on a page that is turned level from a slope of `angle` degrees."""
    return Line(centerline, *centerline.deskewed(angle), centerline.x_height)


def rows_of(lines: list[Line]) -> list[Row]:
    rows: list[Row] = []
    for line in sorted(lines, key=lambda line: line.y):
        for row in rows[:-3:-1]:
            if _carries_on(row, line):
                row.append(line)
                break
        else:
            rows.append([line])
    return [sorted(row, key=lambda line: line.left) for row in rows]


def lines_in(rows: list[Row]) -> list[Line]:
    return [line for row in rows for line in row]


def space_between(first: Line, second: Line) -> float:
    """The result is in x-heights."""
    return (second.left - first.right) / max(first.x_height, second.x_height)


def end_to_end(first: _core.Centerline, second: _core.Centerline) -> _core.Centerline:
    beyond = second.xs > first.xs[-1]
    xs = np.append(first.xs, second.xs[beyond])
    ys = np.append(first.ys, second.ys[beyond])
    x_height = np.average(
        [first.x_height, second.x_height], weights=[len(first.xs), len(second.xs)]
    )
    joined = _core.Centerline(xs, ys, float(x_height))
    joined.room = first.room[0], second.room[1]
    return joined


def _carries_on(row: Row, line: Line) -> bool:
    """Whether the line is level with its neighbour in the row, where the two face each other."""
    nearest = row[0]
    if len(row) > 1:
        nearest = min(row, key=lambda other: max(other.left - line.right, line.left - other.right))
    first, second = (nearest, line) if nearest.left <= line.left else (line, nearest)
    reach = _core.SAME_ROW * max(first.x_height, second.x_height)
    return second.left > first.right - reach and abs(first.ends[1] - second.ends[0]) < reach


def width_of(lines: list[Line]) -> float:
    return max(line.right for line in lines) - min(line.left for line in lines)
