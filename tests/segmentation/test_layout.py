"""The line finder's steps, each on an input that is made to order."""

import numpy as np
import pytest
import torch
from samples import page

from hwrc import _core
from hwrc._dct.transform import block_dct
from hwrc._images.pictures import Picture
from hwrc._model.finder_spec import OUTPUTS
from hwrc._model.locations import FINDER_FILE, model_path
from hwrc._segmentation.line_finder import contrast_of, open_finder
from hwrc._segmentation.reading_order import reading_order
from hwrc._segmentation.sheets import Sheet
from hwrc._segmentation.views import View
from hwrc.nn._weights import load_finder


def test_the_int8_kernels_against_torch():
    grey = np.ascontiguousarray(np.asarray(page(14))[:128, :224])
    planes = torch.from_numpy(block_dct(contrast_of(grey)[None], 4))
    expected = load_finder(model_path(None, FINDER_FILE))[1](planes)[0].permute(2, 1, 0)
    error = open_finder().outputs(grey, 1)[:, :, :OUTPUTS] - expected.detach().numpy()
    assert error.std() < 0.05 * expected.std()


@pytest.mark.parametrize("width", [32, 200, 700])
def test_threads_give_the_same_maps(width):
    grey = np.ascontiguousarray(np.tile(np.asarray(page(14)), 3)[:150, :width])
    finder = open_finder()
    assert np.array_equal(finder.outputs(grey, 3), finder.outputs(grey, 1))


def test_tiles_join_without_a_seam():
    grey = np.ascontiguousarray(np.tile(np.asarray(page(14)), (4, 2))[:-3, :-5])
    whole = open_finder().maps(grey, 1).core
    assert 0 < np.abs(open_finder(tile=128).maps(grey, 1).core - whole).max() < 0.35
    assert whole.max() > 0.9


def test_a_file_of_the_wrong_kind_is_named():
    with pytest.raises(ValueError, match=r"model\.safetensors: not an hwrc line finder"):
        open_finder(model_path(None))


def traced(core, end=None):
    end = np.zeros_like(core[::2, ::2]) if end is None else end
    centerlines = _core.trace_lines(core, end, np.full_like(end, 6))
    return sorted((round(r.ys.mean()), round(r.xs[0]), round(r.xs[-1])) for r in centerlines)


def test_lines_that_touch_stay_apart():
    core = np.zeros((30, 60), np.float32)
    core[10:12, 5:50] = core[15:17, 5:50] = 1
    core[12:15, 20:30] = 0.5
    assert traced(core) == [(22, 11, 99), (32, 11, 99)]


@pytest.mark.parametrize(("gap", "level"), [(np.s_[25:31], 0), (np.s_[28], 0.6)])
def test_a_gap_or_a_dip_parts_a_line_only_where_one_ends(gap, level):
    core, end = np.zeros((30, 60), np.float32), np.zeros((15, 30), np.float32)
    core[10:12, 5:50] = 1
    core[10:12, gap] = level
    assert len(traced(core)) == 1
    end[4:7, 13:16] = 0.9
    assert len(traced(core, end)) == 2


def test_a_line_is_faint_unless_it_is_clear_somewhere():
    core, end = np.zeros((30, 60), np.float32), np.zeros((15, 30), np.float32)
    core[10:12, 5:50] = core[20:22, 5:50] = 0.45
    core[20:22, 30] = 0.9
    lines = _core.trace_lines(core, end, end + 6)
    assert {round(line.ys[0]): line.is_faint for line in lines} == {22: True, 42: False}


def test_thousands_of_lines_are_refused():
    core = np.tile(np.pad(np.ones((2, 8), np.float32), ((4, 4), (0, 0))), (3100, 1))
    with pytest.raises(ValueError, match="more than 3000 lines"):
        traced(core)


def order_of(centerlines, angle, darkness, faint=()):
    return reading_order([Sheet(centerlines, faint)], angle, darkness)


def centerline(left, right, y):
    xs = np.arange(left, right, 2, dtype=np.float32)
    return _core.Centerline(xs, np.full_like(xs, y), 6)


def test_a_seam_goes_round_a_descender():
    darkness = np.zeros((80, 100), np.uint8)
    darkness[27:33, 10:90:3] = darkness[47:53, 10:44:3] = darkness[30:43, 60:62] = 200
    paper = np.full((20, 25), 255, np.uint8)
    centerlines = [centerline(10, 90, 30), centerline(10, 90, 50)]
    (upper, ink), (lower, _) = _core.outline_lines(
        centerlines, darkness, paper, 0 * paper, 100, 80, 1
    )
    assert 43 <= upper.box[3] < 47
    assert lower.box[1] > 33
    assert ink == pytest.approx(200 / 255)


@pytest.mark.parametrize(
    ("rules", "rows", "ends"),
    [
        ([], np.s_[:], (24, 75)),
        ([26, 72], np.s_[:], (27, 72)),
        ([26, 72], np.s_[28:52], (24, 75)),  # Tall letters.
        ([26, 49, 72], np.s_[:], (24, 75)),  # Squared paper.
    ],
)
def test_a_line_is_read_up_to_its_cells_rules(rules, rows, ends):
    darkness = np.zeros((80, 100), np.uint8)
    darkness[37:43, 30:70:3] = 200
    darkness[rows, rules] = 150
    paper = np.full((20, 25), 255, np.uint8)
    (line,) = _core.outline_lines([centerline(30, 70, 40)], darkness, paper, 0 * paper, 100, 80, 1)
    assert line[0].box[::2] == ends


def test_a_line_is_read_only_within_its_room():
    darkness, paper = np.zeros((80, 100), np.uint8), np.full((20, 25), 255, np.uint8)
    darkness[37:43, 30:70:3] = 200
    cell = centerline(30, 70, 40)
    cell.room = 28, 65
    (line,) = _core.outline_lines([cell], darkness, paper, 0 * paper, 100, 80, 1)
    assert line[0].box[::2] == (28, 66)


@pytest.mark.parametrize("lean", [-0.12, 0.07, 0.12])
def test_a_line_is_read_up_to_a_margin_that_leans(lean):
    darkness, ys = np.zeros((80, 100), np.uint8), np.arange(80)
    darkness[37:43, 30:70:3] = 200
    darkness[ys, np.round(25 + lean * (ys - 40)).astype(int)] = 150
    paper = np.full((20, 25), 255, np.uint8)
    (line,) = _core.outline_lines([centerline(30, 70, 40)], darkness, paper, 0 * paper, 100, 80, 1)
    left = int(line[0].box[0])
    assert not darkness[25:55, left:30].any()
    assert left < 30


def column(left, right, rows, top=60):
    return [(left, right, top + 30 * row) for row in range(rows)]


def across(*columns):
    return [line for row in zip(*columns, strict=True) for line in row]


PAGES = {
    "paragraphs": [column(20, 400, 3), column(20, 400, 3, top=250)],
    "columns under a heading": [[(150, 450, 20)], column(20, 290, 5), column(310, 580, 4)],
    "columns that are not level": [column(20, 290, 5), column(310, 580, 5, top=74)],
    "three columns and a foot": [
        *(column(left, left + 170, 4) for left in (20, 210, 400)),
        [(20, 570, 200)],
    ],
    "four columns": [column(left, left + 124, 5) for left in (10, 160, 310, 460)],
    "a note in the margin": [column(120, 580, 8), [(10, 90, 104), (10, 80, 134)]],
    "a table of short cells": [across(column(20, 60, 5), column(90, 400, 5), column(430, 500, 5))],
    "a register, with entries of three lines": [
        [
            line
            for y in range(40, 360, 60)
            for line in [(20, 50, y), (80, 150, y), *((200, 580, y + 20 * i) for i in range(3))]
        ]
    ],
    "two pages with notes in their margins": [
        block
        for x in (10, 310)
        for block in (column(x + 70, x + 284, 11), column(x, x + 44, 11)[::3])
    ],
    "the ends of the facing page's lines": [column(80, 580, 8), column(0, 40, 8)],
    "a numbered list": [
        [line for y in range(40, 360, 90) for line in [(20, 30, y), *column(54, 500, 3, y)]]
    ],
    "indents": [[(20, 100, 60), (140, 300, 90), (140, 320, 120), (20, 90, 150), (140, 260, 180)]],
    "a word that a passage hangs from": [[(20, 40, 60), *column(70, 400, 3), (20, 50, 150)]],
    "a wide space": [[(20, 400, 30), (20, 120, 60), (250, 400, 60), (20, 400, 90)]],
}


def ordered(lines, darkness, angle=0):
    shuffled = np.random.default_rng(0).permutation(len(lines))
    slope = np.float32(np.tan(np.radians(angle)))
    level = [centerline(*lines[index]) for index in shuffled]
    centerlines = [_core.Centerline(r.xs + slope * r.ys, r.ys - slope * r.xs, 6) for r in level]

    def level_again(found):
        xs = (found.xs - slope * found.ys) / (1 + slope**2)
        return round(xs[0]), round(xs[-1]) + 2, round(found.ys[0] + slope * xs[0])

    blocks = order_of(centerlines, angle, darkness).blocks
    return [list(map(level_again, block)) for block in blocks]


@pytest.mark.parametrize("name", PAGES)
@pytest.mark.parametrize("angle", [0, -4])
def test_reading_order(name, angle):
    lines = [line for block in PAGES[name] for line in block]
    assert ordered(lines, np.zeros((400, 600), np.uint8), angle) == PAGES[name]


@pytest.mark.parametrize("sums", [[(820, 870)], [(810, 830), (834, 846), (850, 870)]])
@pytest.mark.parametrize("lengths", [[2, 3, 1, 2] * 3, [1] * 19 + [2]])
@pytest.mark.parametrize("long_kinds", [0, 3])
def test_a_register_has_a_row_for_each_entry(sums, lengths, long_kinds):
    centerlines, entries, y = [], {}, 30
    for entry, length in enumerate(lengths, 1):
        kind = (130, 340 if entry <= long_kinds else 200)
        lines = [(*cell, y) for cell in [(20, 50), (70, 100), kind, *sums]]
        lines += [(380, 780, y + 30 * at) for at in range(length)]
        centerlines += [centerline(*line) for line in lines]
        entries |= {(left, top): (0, entry) for left, _, top in lines}
        y += 30 * length
    cells = order_of(centerlines, 0, np.zeros((y, 900), np.uint8)).cells
    places = {(line.xs[0], line.ys[0]): cell[:2] for line, cell in cells.items()}
    assert places.items() <= entries.items()
    assert len(places) >= 3 * len(lengths) + sum(lengths)


def test_a_faint_line_counts_only_inside_a_table():
    cells = [(*xs, y) for y in range(30, 330, 30) for xs in [(20, 50), (100, 300), (400, 460)]]
    cells.remove((400, 460, 150))
    inside, below, beside = (centerline(x, x + 8, y) for x, y in [(420, 150), (9, 380), (560, 90)])
    darkness, faint = np.zeros((400, 600), np.uint8), [inside, below, beside]
    order = order_of([centerline(*cell) for cell in cells], 0, darkness, faint)
    assert order.cells[inside] == (0, 4, 2)
    assert sum(map(len, order.blocks)) == len(cells) + 1
    text = [centerline(*line) for line in column(20, 400, 8)]
    assert order_of(text, 0, darkness, faint).blocks == [text]


def test_the_pieces_of_a_short_cell_are_one_line():
    rows = [[(20, 50, y), (100, 300, y), (400, 460, y)] for y in range(30, 330, 30)]
    rows[4][2:] = [(400, 424, 150), (436, 460, 150)]
    lines = [line for row in rows for line in row]
    (block,) = ordered(lines, np.zeros((400, 600), np.uint8))
    assert block[12:16] == [(20, 50, 150), (100, 300, 150), (400, 460, 150), (20, 50, 180)]


def test_a_line_that_ends_at_a_space_is_mended_unless_a_rule_parts_it():
    rest = column(20, 200, 3, top=90)
    pieces = [(20, 100, 60), (114, 200, 60)]
    darkness = np.zeros((400, 600), np.uint8)
    assert ordered(pieces + rest, darkness) == [[(20, 200, 60), *rest]]
    darkness[:, 106] = 150
    assert ordered(pieces + rest, darkness) == [pieces + rest]


def test_rules_are_counted_if_they_run_all_the_way_down():
    darkness = np.zeros((20, 60), np.uint8)
    darkness[:, 5:9] = 150  # Thick.
    darkness[:10, 20] = darkness[10:, 22] = 150  # Leaning.
    darkness[:19, 35] = 150  # A letter's stroke.
    darkness[:, 50] = 10  # A fold's shadow.
    assert _core.count_rules(darkness) == 2
    assert _core.count_rules(darkness.T) == 0
    assert _core.count_rules(darkness[:0]) == 0


def test_rules_tell_a_table_of_long_cells_from_columns():
    left, right = column(20, 280, 4), column(320, 580, 4)
    darkness = np.zeros((400, 600), np.uint8)
    darkness[:, 300] = 150
    assert ordered(left + right, darkness) == [left, right]
    darkness[45::30] = 150
    assert ordered(left + right, darkness) == [across(left, right)]
    darkness[:, ::10] = 150  # Squared paper.
    assert ordered(left + right, darkness) == [left, right]


@pytest.mark.parametrize("orientation", [1, 2, 6])
@pytest.mark.parametrize("angle", [90, 180, 270, 25, -130])
def test_a_views_points_lead_back_to_the_image(orientation, angle):
    def spot(picture):
        rows, columns = np.nonzero(picture.reduced(1) > 128)
        return round(columns.mean() + 0.5), round(rows.mean() + 0.5)

    pixels = np.zeros((90, 150), np.uint8)
    pixels[20:26, 100:106] = 255
    view = View.of(Picture(pixels, orientation))
    turned = view.turned(angle // 90) if angle % 90 == 0 else view.deskewed(angle, 1.5)
    for each in (turned, turned.turned(2)):
        assert each.points((spot(each.picture),))[0] == pytest.approx(spot(view.picture), abs=1.5)


def test_an_outline_has_no_corner_inside_a_level_stretch():
    upper, lower = np.float32([10] * 20 + [4] * 10), np.full(30, 30, np.float32)
    polygon = _core.Region((0, 4, 300, 30), upper, lower).polygon()
    assert [y for _, y in polygon] == [10, 10, 4, 4, 30, 30]
    assert [polygon[at][0] for at in (0, 3, 4, 5)] == [0, 300, 300, 0]


@pytest.mark.parametrize(
    "rows",
    [
        [[(100, 200)], [(100, 160)], [(100, 200)], [(40, 70)], [(100, 220)], [(100, 290)]],
        [[(20, 86), (90, 156)], [(60, 84), (88, 214)], [(100, 184)], [(100, 202)], [(20, 84)]],
        [[(20, 70), (74, 240)], *[[(80, 170)]] * 4, [(20, 70), (74, 118)]],
    ],
    ids=["an else", "spaces that line up", "two whiles"],
)
def test_no_gutter_threads_through_a_program(rows):
    centerlines = [centerline(*xs, 30 + 17 * at) for at, row in enumerate(rows) for xs in row]
    (block,) = order_of(centerlines, 0, np.zeros((300, 400), np.uint8)).blocks
    assert [(line.xs[0], line.ys[0]) for line in block] == [
        (row[0][0], 30 + 17 * at) for at, row in enumerate(rows)
    ]
