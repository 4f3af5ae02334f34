"""Registers of several shapes, on one page or two, with marks in their margins."""

import random

import numpy as np
import pytest
from PIL import Image, ImageDraw
from rapidfuzz import fuzz
from samples import font, jpeg

from hwrc._formats.arrangement import table_of

NAMES = "Cedar Damson Juniper Hazel Willow Alder Laurel Poplar Maple Fennel Rowan Myrtle".split()
MONTHS = "January February March April June July August October December".split()
ENTRIES, PITCH, MARGIN = 16, 56, 120


def entries_of(rng, pages):
    words, month, is_numbered = rng.choice([2, 3]), rng.choice([3, 9]), rng.random() < 0.4

    def entry(number):
        name = " ".join(rng.sample(NAMES, rng.randint(2, words)))
        date = f"{rng.randint(1, 28)} {rng.choice(MONTHS)[:month]} {rng.randint(1790, 1830)}"
        return [str(number)] * is_numbered + [name, date]

    return [[entry(101 + at) for at in range(ENTRIES)] for _ in range(pages)]


def register(rng, pages):
    face, marked = font(size=26), rng.choice([0.2, 0.5])
    columns = zip(*(entry for page in pages for entry in page), strict=True)
    rules = np.cumsum([MARGIN, *(max(map(face.getlength, cells)) + 60 for cells in columns)])
    width, height = int(rules[-1]) + MARGIN, (ENTRIES + 4) * PITCH
    image = Image.new("L", (width * len(pages), height), 225)
    draw = ImageDraw.Draw(image)
    for side, page in enumerate(pages):
        xs, top = rules + side * width, 2 * PITCH + rng.randint(-15, 15)
        for x in xs:
            draw.line([x, PITCH, x, height - PITCH], 60, 2)
        for y, entry in zip(range(top, height, PITCH), page, strict=False):
            for x, cell in zip(xs, entry, strict=False):
                draw.text((x + rng.uniform(10, 24), y + rng.gauss(0, 3)), cell, 40, face)
            if rng.random() < marked:
                draw.text((xs[-1] + 25 if side else xs[0] - 50, y + rng.gauss(0, 6)), "X", 40, face)
    return jpeg(image.rotate(rng.uniform(-1.5, 1.5), Image.BICUBIC, fillcolor=225))


@pytest.mark.parametrize("seed", range(10))
def test_each_page_is_a_table_with_a_row_for_each_entry(reader, seed):
    rng = random.Random(seed)
    pages = entries_of(rng, 1 + seed % 2)
    lines = reader.read(register(rng, pages)).lines
    assert {line.table for line in lines} - {None} == set(range(len(pages)))
    for number, entries in enumerate(pages):
        rows = list(map(" ".join, table_of([line for line in lines if line.table == number])))
        assert len(rows) == len(entries)
        assert min(map(fuzz.ratio, rows, map(" ".join, entries))) > 80


def test_like_columns_at_one_pitch_are_one_table(reader):
    rng, image = random.Random(0), Image.new("L", (1500, 900), 225)
    for y in range(80, 820, PITCH):
        for x in range(110, 1400, 230):
            ImageDraw.Draw(image).text((x, y), str(rng.randint(10_000, 99_999)), 40, font(size=30))
    cells = {(line.table, line.column) for line in reader.read(image).lines}
    assert cells == {(0, column) for column in range(6)}
