"""Pages as people photograph them, from the image to the text."""

import logging

import cv2
import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFilter, ImageOps
from samples import LINES, assert_reads, font, handwriting, jpeg, page

import hwrc
from hwrc._images.pictures import Picture
from hwrc._model.canvas import PLANES, line_canvas
from hwrc._reading.assembly import _is_speck
from hwrc._reading.segmenter import Segmenter
from hwrc._reading.tasks import Task


def sheet(*texts, size=(1500, 700)):
    """Each text is (x, y, words), and may have a grey level too."""
    image = Image.new("L", size, 245)
    for x, y, words, *level in texts:
        ImageDraw.Draw(image).text((x, y), words, font=font(size=36), fill=(*level, 30)[0])
    return image


@pytest.mark.parametrize("angle", [0, 4, 25, -40, 90, 115, 180, -90])
def test_a_page_at_any_angle(reader, angle):
    image = page().rotate(angle, Image.BICUBIC, True, fillcolor=255)
    found = reader.read(jpeg(image))
    assert_reads(found)
    assert found.rotation == pytest.approx(angle, abs=1)
    assert (found.width, found.height) == image.size

    covered = np.zeros(image.size[::-1], np.uint8)
    for line in found.lines:
        cv2.fillPoly(covered, [np.array(line.polygon, np.int32)], 1)
        across, down = np.subtract(line.baseline[-1], line.baseline[0])
        assert np.exp(1j * np.arctan2(-down, across)) == pytest.approx(
            np.exp(1j * np.radians(angle)), abs=0.05
        )
    ink = np.asarray(image) < 128
    assert covered[ink].mean() > 0.99
    assert covered.mean() < 0.55
    for left, top, right, bottom in (word.box for line in found.lines for word in line.words):
        ink[top:bottom, left:right] = False
    assert ink.sum() < 200


def test_baselines_are_where_the_letters_stand(reader):
    first = 2 * 56 + font().getmetrics()[0]
    for row, line in enumerate(reader.read(page()).lines):
        assert np.array(line.baseline)[:, 1] == pytest.approx(first + row * int(1.7 * 56), abs=9)


def test_a_line_is_turned_over_unless_its_level_is_given(reader):
    image = handwriting(LINES[0]).rotate(180)
    found = reader.read(image)
    assert_reads(found, LINES[:1])
    assert found.rotation == 180
    assert reader.read(image, level="line").rotation == 0


def test_columns_under_a_heading(reader):
    texts = [(x, 160 + 80 * row, line) for x in (40, 760) for row, line in enumerate(LINES)]
    found = reader.read(sheet((420, 40, "what happened on the way home"), *texts))
    assert_reads(found, ["what happened on the way home", *LINES, *LINES])
    assert [line.block for line in found.lines] == [0, 1, 1, 1, 1, 2, 2, 2, 2]


def test_a_ruled_table_is_read_row_by_row(reader):
    cells = [(40 + 700 * (i % 2), 60 + 100 * (i // 2), text) for i, text in enumerate(LINES * 2)]
    image = sheet(*cells)
    for x, y, _ in cells:
        ImageDraw.Draw(image).rectangle((x - 25, y - 30, x + 675, y + 70), outline=40, width=2)
    assert_reads(reader.read(image), LINES * 2)


def test_a_register_keeps_its_pale_and_lone_entries(reader):
    rows = [("461", "12"), ("419", "?"), ("605", "26"), ("615", "11"), ("108", "30")]
    image = sheet(size=(1100, 560))
    draw = ImageDraw.Draw(image)
    for row, (number, day) in enumerate(rows):
        y = 60 + 90 * row
        draw.text((62, y), number, font=font(size=36), fill=160)
        draw.text((200, y), day, font=font(size=36), fill=30)
        draw.text((330, y), LINES[row % 4], font=font(size=36), fill=30)
    for x in (52, 142, 300):
        draw.line((x, 0, x, image.height), 30, 3)
    texts = [line.text for line in reader.read(image).lines]
    assert [text for text in texts if len(text) == 3] == [number for number, _ in rows]
    assert texts[texts.index("419") + 1] == "?"  # Outside a table, it would pass for a speck.


def test_upright_rules_do_not_pass_for_tall_letters():
    def x_height(image):
        task = Task("", lambda: Picture(np.asarray(image)), "page")
        found = Segmenter(PLANES, False, None).segment(task, task.open())
        regions = [line.detected_line.region for line in found.lines]
        return np.median([line_canvas(found.view.picture, region).x_height for region in regions])

    image = sheet(*((60, 40 + 110 * row, line) for row, line in enumerate(LINES)))
    plain = x_height(image)
    for x in range(0, image.width, 24):
        ImageDraw.Draw(image).line((x, 0, x, image.height), 60, 2)
    assert x_height(image) < 1.75 * plain  # The strokes alone make it three times.


def test_a_words_box_leaves_out_a_rule_that_was_not_read(reader):
    image = sheet((200, 20, LINES[0]), size=(900, 90))
    ImageDraw.Draw(image).line((60, 0, 60, 90), 30, 2)
    first = reader.read(image, level="line").lines[0].words[0]
    assert first.text == "the"
    assert first.box[0] == pytest.approx(200, abs=10)


@pytest.mark.parametrize(
    ("size", "pitch", "turn"), [(24, 34, 0), (28, 32, 0), (32, 37, 90), (24, 34, 5), (24, 34, -4)]
)
def test_a_forms_small_print_is_read_in_whole_lines(reader, size, pitch, turn):
    notice = [
        "Please write clearly in black ink, and keep inside the lines. Your answers are kept for",
        "five years, unless you ask us to return this form to the address on the other side.",
    ]
    form = Image.new("L", (2480, 3508), 255)
    form.paste(page(72), (150, 330))
    for at, text in enumerate(notice):
        ImageDraw.Draw(form).text((200, 200 + at * pitch), text, 0, font("DejaVuSans.ttf", size))
    assert_reads(
        reader.read(jpeg(form.rotate(turn, Image.BICUBIC, expand=True, fillcolor=255))),
        notice + LINES,
    )


def on_desk(image, rng):
    grain = cv2.resize(rng.normal(110, 25, (40, 500)), (image.width + 500, image.height + 500))
    desk = Image.fromarray(grain.clip(0, 255).astype(np.uint8))
    desk.paste(image, (250, 250))
    return desk


def test_grain_and_rules_are_no_writing(reader, rng):
    pad = sheet()
    for y in range(60, pad.height, 55):
        ImageDraw.Draw(pad).line((0, y, pad.width, y), 150, 2)
    assert reader.read(jpeg(on_desk(pad, rng))).lines == ()
    assert_reads(reader.read(jpeg(on_desk(page(), rng))))


def test_pencil_is_read_and_the_back_of_the_sheet_is_not(reader):
    front = sheet((60, 40, LINES[0]), (60, 120, LINES[1]), (60, 200, LINES[2], 185))
    back = sheet(*((100, 320 + 80 * row, line, 190) for row, line in enumerate(LINES)))
    through = ImageOps.mirror(back).filter(ImageFilter.GaussianBlur(1))
    assert_reads(reader.read(np.minimum(front, through)), LINES[:3])


def test_a_lone_digit_is_a_line(reader):
    found = reader.read(sheet((60, 40, LINES[0]), (60, 120, LINES[1]), (400, 400, "7")))
    assert found.lines[-1].text == "7"


def test_an_unreadable_page_gets_a_warning(reader, caplog):
    lines = ["ΩΨ ξζλψ ΣΔΞ δφθλ ςζξ", "жщфы ЮЖЯ дблж ЩЭФ ъыж"] * 3
    with caplog.at_level(logging.WARNING, "hwrc"):
        reader.read(page())
        assert caplog.text == ""
        reader.read(
            ImageOps.mirror(sheet(*((60, 40 + 80 * i, text) for i, text in enumerate(lines))))
        )
    assert "very low confidence" in caplog.text


@pytest.mark.slow
def test_the_language_is_chosen_for_each_page():
    texts = {
        "en": LINES[0],
        "fr": "nous avons vu cette petite maison hier",
        "de": "wir haben gestern das kleine Haus gesehen",
        None: "kirje saapui illalla ja luimme sen",
    }
    pages = hwrc.Reader(language="auto").read_many(map(handwriting, texts.values()))
    assert [found.language for found in pages] == list(texts)


@pytest.mark.slow
@pytest.mark.parametrize(
    "text", ["BERTRAM HOWES", "the bill was 1815 or 7.05", "then x_min = the(rent)"]
)
def test_a_language_leaves_names_numbers_and_codes_alone(reader, text):
    image = handwriting(text)
    assert hwrc.Reader(language="en").read(image).text == reader.read(image).text


@pytest.mark.slow
def test_a_language_is_compiled_once_and_needs_no_home(tmp_path, monkeypatch):
    def read():
        return hwrc.Reader(language="fr").read(handwriting("une petite maison"))

    (tmp_path / "file").touch()
    monkeypatch.setenv("HWRC_CACHE", str(tmp_path / "file/cache"))
    expected = read()
    monkeypatch.setenv("HWRC_CACHE", str(tmp_path / "cache"))
    assert read() == expected
    (saved,) = (tmp_path / "cache").iterdir()
    saved.write_bytes(saved.read_bytes()[:5000])
    assert read() == expected
    monkeypatch.delattr("hwrc._reading.language_models.spellable_words")
    assert read() == expected


@pytest.mark.parametrize(
    ("text", "confidence", "speck"),
    [
        ('"', 0.8, False),
        ("}", 0.8, False),
        ("584", 0.1, False),
        ("of", 0.8, False),
        ("um -=", 0.1, False),
        ('"', 0.1, True),
        (".", 0.9, True),
        ("1", 0.1, True),
        ("of", 0.1, True),
    ],
)
def test_ditto_marks_and_unsure_numbers_are_no_specks(text, confidence, speck):
    assert _is_speck([hwrc.Word(word, (0, 0, 9, 9), confidence) for word in text.split()]) == speck


def test_threads_that_share_a_page_read_it_as_one_does(reader):
    data = jpeg(page())
    assert hwrc.Reader(threads=3).read(data) == reader.read(data)
