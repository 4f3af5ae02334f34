"""The signs of a table: rows of short cells, and rules between them."""

from hwrc import _core
from hwrc._segmentation.line_finder import Grey
from hwrc._segmentation.rows import Pair, Row

LONGEST_CELL = 16  # In x-heights. Longer lines are a table's only if they are ruled all round.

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


def rules_between(pairs: list[Pair], darkness: Grey) -> tuple[bool, bool]:
    """Whether a rule runs down the gutter, and whether others cross it between the rows."""
    upright = level = 0
    for (first, second), following in zip(pairs, [*pairs[1:], pairs[-1]], strict=True):
        left, right = int(first.centerline.xs[-1]), int(second.centerline.xs[0]) + 1
        y, reach = int(first.centerline.ys[-1]), int(1.5 * first.x_height)
        beside = darkness[max(0, y - reach) : y + reach, left:right]
        under = darkness[y : int(following[0].centerline.ys[-1]), left:right]
        # More rules than a double one are squared paper.
        upright += 1 <= _core.count_rules(beside) <= 2
        # A short stretch of a rule is level enough, even on a page that slopes.
        level += _core.count_rules(under[:, :24].T) > 0
    return upright > 0.6 * len(pairs), level > 0.6 * (len(pairs) - 1)
