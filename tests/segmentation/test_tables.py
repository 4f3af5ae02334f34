"""A table's rules, columns and entries, from centerlines and a drawn preview."""

import math

import numpy as np
import pytest

from hwrc import _core
from hwrc._segmentation.rows import deskewed
from hwrc._segmentation.tables import grid_of

ROWS = range(60, 420, 30)


def line(left, right, y):
    xs = np.arange(left, right, 2, dtype=np.float32)
    return deskewed(_core.Centerline(xs, np.full_like(xs, y), 6), 0)


def ruled(*columns):
    darkness = np.zeros((440, 700), np.uint8)
    darkness[:, columns] = 200
    return darkness


def cells_at(y, rows, darkness):
    """Where each line at that height begins, and its column among those that hold a line."""
    grid = list(grid_of(rows, 0, darkness))
    columns = sorted({column for _, (_, column) in grid})
    return [(x.centerline.xs[0], columns.index(at[1])) for x, at in grid if round(x.y) == y]


# In the last two, the writing slopes and the page hardly does.
@pytest.mark.parametrize(
    ("degrees", "lean"), [(0, 0), (0, 0.03), (0, -0.03), (6, 0), (-6, 0.02), (2, -0.05), (-5, 0.09)]
)
def test_long_rules_are_found_where_they_were_drawn(degrees, lean):
    lean += math.tan(math.radians(degrees))
    darkness, ys = np.zeros((1600, 1100), np.uint8), np.arange(1600)

    def draw(x, where=slice(None), level=60):
        darkness[ys[where], np.int32(x + lean * ys[where])] = level

    draw(200)
    draw(300, ys % 400 > 60)  # It is worn.
    for x in (400, 401, 405, 406):  # It is double.
        draw(x)
    draw(500, ys % 24 < 10)  # The stems of letters stand below one another.
    draw(600, ys < 700)  # It is short.
    draw(700, level=10)  # A fold casts a shadow.
    found = np.array(_core.long_rules(darkness, -5, 5000, degrees))
    for y in (0, 1600):
        assert found @ [1, y] == pytest.approx(np.array([200, 300, 403]) + lean * y, abs=4)


@pytest.mark.parametrize("shape", [(1, 1), (100, 1), (100, 2), (40, 100)])
def test_a_sliver_has_no_long_rules(shape):
    assert _core.long_rules(np.full(shape, 200, np.uint8), 0, 100, 0) == []


@pytest.mark.parametrize(
    ("rules", "expected"), [([151], [(20, 0), (152, 1)]), ([], [(20, 1)])], ids=["rule", "none"]
)
def test_a_line_through_two_columns_is_parted_only_at_a_rule(rules, expected):
    # Each name runs a little way into the next column, and must not hide the gutter.
    rows = [[line(20, 158, y), line(156, 400, y)] for y in ROWS]
    rows[3] = [line(20, 400, 150)]
    assert cells_at(150, rows, ruled(*rules)) == expected


def test_a_word_that_overruns_a_rule_stays_whole():
    rows = [[line(20, 140, y), line(156, 400, y)] for y in ROWS]
    rows[3] = [line(20, 400, 150)]
    darkness = ruled(151)
    darkness[147:154, 20:158] = darkness[147:154, 165:400] = 200
    assert cells_at(150, rows, darkness) == [(20, 0), (162, 1)]


def test_a_rule_parts_narrow_columns_that_many_lines_run_through():
    rows = [[line(20, 46, y), line(56, 110, y), line(130, 400, y)] for y in ROWS]
    for row in rows[::3]:
        row[:2] = [line(20, 110, row[0].y)]
    assert cells_at(150, rows, ruled(51, 120)) == [(20, 0), (52, 1), (130, 2)]
    assert cells_at(180, rows, ruled(51, 120)) == [(20, 0), (56, 1), (130, 2)]


def test_a_heading_above_a_rule_stays_whole():
    rows = [[line(60, 240, 20)]] + [[line(20, 140, y), line(160, 400, y)] for y in ROWS]
    darkness = ruled(151)
    darkness[:35] = 0
    assert cells_at(20, rows, darkness) == [(60, 0)]


@pytest.mark.parametrize(
    ("right", "expected"),
    [(46, (12, 48)), (54, (12, 48)), (60, (12, math.inf)), (34, (12, math.inf))],
    ids=["near", "a tick on the rule", "overrunning", "far"],
)
def test_a_number_is_read_between_its_columns_rules(right, expected):
    rows = [[line(14, 46, y), line(70, 400, y)] for y in ROWS]
    rows[3][0] = line(14, right, 150)
    list(grid_of(rows, 0, ruled(9, 51)))
    assert rows[3][0].centerline.room == pytest.approx(expected, abs=1)
    assert rows[3][1].centerline.room == (-math.inf, math.inf)


def test_squared_paper_parts_no_cell():
    rows = [[line(20, 90 + y % 50, y), line(200, 400 + y % 70, y)] for y in ROWS]
    for y in ROWS:
        assert cells_at(y, rows, ruled(*range(3, 700, 18))) == [(20, 0), (200, 1)]


@pytest.mark.parametrize("heading_end", [480, 455, None])
def test_francs_and_centimes_under_one_heading_are_one_cell(heading_end):
    rows = [[line(20, 46, y), line(60, 400, y), line(420, 456, y), line(466, 484, y)] for y in ROWS]
    darkness = ruled(51, 410, 461, 490)
    if heading_end:
        rows.insert(0, [line(425, heading_end, 20)])
        darkness[:35, 461] = 0
    sums = [(420, 2)] if heading_end else [(420, 2), (466, 3)]
    assert cells_at(150, rows, darkness) == [(20, 0), (60, 1), *sums]


def test_entries_begin_at_their_numbers_though_a_short_cell_has_two_lines():
    rows = [[line(200, 500, y)] for y in ROWS]
    for at, row in enumerate(rows):
        y = row[0].y
        if at % 3 < 2:
            row.insert(0, line(110, 170, y))
        if at % 3 == 0:
            row[:0] = [line(20, 40, y), line(65, 85, y)]
    entries = [entry for x, (entry, _) in grid_of(rows, 0, ruled()) if x.left > 190]
    assert np.subtract(entries, entries[0]).tolist() == [at // 3 for at in range(len(ROWS))]
