"""Folded sheets, writing in two directions, holes, colour, and whatever surrounds a page."""

import random
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw
from rapidfuzz.distance import Levenshtein
from samples import LINES, handwriting, jpeg, page

EXAMPLES = Path(__file__).parents[2] / "examples"
LEFT = [
    *LINES,
    *(line.replace("e ", "es ") for line in LINES),
    "the train leaves at six today",
    LINES[0],
]
RIGHT = [
    "our garden has many apples now",
    "come and stay with us in winter",
    "we have more than we can eat",
] * 3


def written(lines, width=None):
    """With a `width`, each line is stretched to it, as a writer fills a page to its edge."""
    rows = [handwriting(line, size=40) for line in lines]
    sheet = Image.new("L", (width or max(row.width for row in rows), 72 * len(rows)), 255)
    for at, row in enumerate(rows):
        sheet.paste(row.resize((width or row.width, row.height)), (0, 72 * at))
    return sheet


def together(size, *placed, colour=255):
    sheet = Image.new("L", size, colour)
    for image, corner in placed:
        sheet.paste(image, corner)
    return sheet


def assert_nearly(found, lines):
    assert Levenshtein.normalized_distance(found.text, "\n".join(lines)) < 0.04, found.text


def test_lines_that_meet_at_a_fold_are_read_page_by_page(reader):
    spread = together((1420, 800), (written(LEFT, 640), (60, 40)), (written(RIGHT, 640), (710, 40)))
    assert_nearly(reader.read(spread), LEFT + RIGHT)


def test_a_wide_page_is_not_parted(reader):
    lines = [f"{left} {right}" for left, right in zip(LEFT, RIGHT, strict=False)]
    assert_nearly(reader.read(together((1500, 760), (written(lines), (60, 40)))), lines)


@pytest.mark.parametrize("angle", [90, -90])
def test_writing_up_a_margin_follows_the_text(reader, angle):
    note = written(RIGHT[:2]).rotate(angle, expand=True)
    found = reader.read(together((1000, 900), (note, (40, 100)), (written(LEFT), (280, 80))))
    assert_nearly(found, LEFT + RIGHT[:2])
    assert [found.lines[at].rotation for at in (0, -1)] == [0, angle]


def test_a_hole_makes_no_columns(reader):
    halves = [(line[: line.index(" ", 9)], line[line.index(" ", 9) + 1 :]) for line in LEFT[1:5]]
    lefts, rights = (written(list(side)) for side in zip(*halves, strict=True))
    top, bottom = (written([f"{line} and so on"], 900) for line in RIGHT[:2])
    places = (top, (50, 50)), (lefts, (50, 122)), (rights, (560, 122)), (bottom, (50, 410))
    found = reader.read(together((1050, 1100), *places))
    assert " ".join(LEFT[1:5]) in " ".join(found.text.split())


def test_lone_digits_stay_apart(reader):
    digits = [(handwriting(digit, size=40), (60 + 350 * at, 500)) for at, digit in enumerate("892")]
    found = reader.read(together((900, 1000), (written(LINES), (60, 60)), *digits))
    assert "892" not in found.text.replace(" ", "")


@pytest.mark.parametrize("save", [jpeg, np.asarray, Image.Image.copy])
def test_red_ink_on_green_card(reader, save):
    card, ink = (Image.new("RGB", page().size, c) for c in ((40, 150, 100), (220, 65, 65)))
    assert_nearly(reader.read(save(Image.composite(card, ink, page()))), LINES)


@pytest.mark.parametrize("seed", range(9))
def test_a_page_reads_the_same_whatever_surrounds_it(reader, seed):
    rng = random.Random(seed)
    own = together((820, 900), (written(LEFT), (70, 80)))
    left, top, kind = rng.randrange(20, 300), rng.randrange(20, 200), seed % 3
    size = left + own.width * (2 if kind == 2 else 1) + rng.randrange(20, 300), top + 1000
    scene = together(size, colour=(130, 15, 60)[kind])
    for y in range(0, size[1] * (kind == 0), 9):  # A desk has a grain.
        ImageDraw.Draw(scene).line([(0, y), (size[0], y + 30)], rng.randrange(100, 150), 3)
    scene.paste(own, (left, top))
    if kind == 2:
        scene.paste(together(own.size, (written(RIGHT), (70, 80))), (left + own.width + 3, top))
    assert_nearly(reader.read(jpeg(scene)), LEFT + RIGHT * (kind == 2))


def test_a_postscript_on_its_head_follows_the_text(reader):
    letter = Image.open(EXAMPLES / "page.jpg").convert("L")
    upright = reader.read(letter).lines
    note = letter.crop((0, 0, letter.width, upright[1].box[3])).rotate(180)
    size = letter.width, 60 + note.height + letter.height
    found = reader.read(together(size, (note, (0, 60)), (letter, (0, 60 + note.height))))
    assert_nearly(found, [line.text for line in (*upright, *upright[:2])])
    assert [round(abs(found.lines[at].rotation), -1) for at in (0, -1)] == [0, 180]


def test_a_letterhead_is_read_from_left_to_right(reader):
    corner, middle = ["our house", "in town", "north"], ["the garden party", "come and stay", "now"]
    body = [f"{left} {right}" for left, right in zip(LEFT[:4], RIGHT, strict=False)]
    head = (written(corner), (60, 40)), (written(middle), (800, 76))
    found = reader.read(together((1500, 1800), *head, (written(body), (60, 330))))
    assert_nearly(found, corner + middle + body)
