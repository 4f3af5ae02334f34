"""Marks that are not text: a form's boxes, struck-out words and stamps."""

import pytest
from PIL import Image, ImageDraw
from rapidfuzz.distance import Levenshtein
from samples import LINES, font

import hwrc

FACE, PITCH = font(size=40), 80


def sheet(rows):
    image = Image.new("L", (1000, 1200), 240)
    return image, ImageDraw.Draw(image), range(120, 120 + rows * PITCH, PITCH)


@pytest.mark.parametrize("options", [{}, {"accurate": True}])
def test_each_checkbox_has_its_state(options):
    image, draw, ys = sheet(len(LINES))
    for y, text, state in zip(ys, LINES, "☐☒☒☐", strict=True):
        draw.rectangle([60, y - 34, 96, y + 2], outline=30, width=3)
        if state == "☒":
            draw.line([64, y - 30, 92, y - 2], 30, 3)
            draw.line([92, y - 30, 64, y - 2], 30, 3)
        draw.text((120, y), text, 30, FACE, anchor="ls")
    expected = [f"{state} {text}" for state, text in zip("☐☒☒☐", LINES, strict=True)]
    assert hwrc.Reader(**options).read(image).text.splitlines() == expected


@pytest.mark.parametrize("angle", [0, 1.5])
@pytest.mark.parametrize("last", ["Date", "Account"])
def test_the_boxes_of_a_field_give_no_text(reader, angle, last):
    fields = {"Name": "MARTIN", "Town": "BRISTOL", "Number": "40725963", last: "8352"}
    image, draw, ys = sheet(len(fields))
    for y, (label, value) in zip(ys, fields.items(), strict=True):
        draw.text((50, y), label, 30, FACE, anchor="ls")
        for at, x in enumerate(range(340, 900, 50)):
            draw.rectangle([x, y - 44, x + 50, y + 14], outline=70, width=2)
            draw.text((x + 25, y), value[at : at + 1], 30, FACE, anchor="ms")
    found = reader.read(image.rotate(angle, Image.BICUBIC, fillcolor=240))
    assert found.text.split() == [word for pair in fields.items() for word in pair]


def test_a_struck_out_word_gives_no_text_and_an_underlined_one_does(reader):
    image, draw, ys = sheet(len(LINES))
    for at, (y, text) in enumerate(zip(ys, LINES, strict=True)):
        first, rest = text.split(" ", 1)
        draw.text((60, y), f"{first} garden {rest}", 30, FACE, anchor="ls")
        left, right = (60 + FACE.getlength(first + more) for more in (" ", " garden"))
        for height in (-15, -7) if at % 2 else (9,):
            draw.line([left, y + height, right, y + height - 2], 30, 3)
    expected = [
        text if at % 2 else text.replace(" ", " garden ", 1) for at, text in enumerate(LINES)
    ]
    assert reader.read(image).text.splitlines() == expected


def test_a_stamp_across_the_writing_gives_no_line(reader):
    lines = [f"{text} that day" for text in LINES * 2]
    image, draw, ys = sheet(len(lines))
    stamp = Image.new("L", (320, 150))
    ImageDraw.Draw(stamp).text((160, 75), "PAID 1931", 255, FACE, anchor="mm")
    image.paste(110, (200, 2 * PITCH + 74), stamp.rotate(10, Image.BICUBIC))
    for y, text in zip(ys, lines, strict=True):
        draw.text((60, y), text, 30, FACE, anchor="ls")
    assert Levenshtein.distance(reader.read(image).text, "\n".join(lines)) <= 2
