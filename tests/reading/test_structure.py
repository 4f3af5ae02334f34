"""Rows, indents, tables, small writing, and a page's language."""

import csv
import io
import logging

import docx
import numpy as np
import pytest
from lxml import etree
from PIL import Image, ImageDraw
from rapidfuzz.distance import Levenshtein
from samples import LINES, font, handwriting, jpeg, page

import hwrc
from hwrc._formats import render
from hwrc._formats.layouts.files import read_layout
from hwrc._results import median_direction

PROGRAM = [
    (0, "begin the work"),
    (1, "for each letter"),
    (2, "read the page"),
    (1, "then go home"),
    (0, ""),
    (0, "start again"),
]
REGISTER = [
    [
        "12",
        "Martin",
        "sold a house near the old river to his neighbour\nand to the children of that neighbour",
    ],
    ["13", "Garnier", "bought a garden behind the church in the spring"],
    [
        "14",
        "",
        "made his will before the notary and two friends\nand left the farm to his eldest daughter",
    ],
    ["15", "Robert", "married the daughter of the baker in the autumn"],
    ["16", "Lambert", "paid the rent for the mill and for the meadow too"],
]


def drawn(size, texts):
    image = Image.new("L", size, 255)
    for x, y, text in texts:
        ImageDraw.Draw(image).text((x, y), text, 0, font(size=44))
    return image


@pytest.mark.parametrize("turn", [0, 4, 90])
def test_indents_and_blank_lines(reader, turn):
    image = drawn(
        (1100, 750),
        [(90 + 130 * level, 90 + 90 * at, text) for at, (level, text) in enumerate(PROGRAM)],
    )
    found = reader.read(
        jpeg(image.rotate(turn, Image.Resampling.BICUBIC, expand=True, fillcolor=255))
    )
    rows = render([found], "layout").decode().splitlines()
    indents = [len(row) - len(row.lstrip()) for row in rows]
    assert [row.strip() for row in rows] == [text for _, text in PROGRAM]
    assert [sorted(set(indents)).index(indent) for indent in indents] == [
        level for level, _ in PROGRAM
    ]
    paragraphs = docx.Document(io.BytesIO(render([found], "docx"))).paragraphs
    assert [round((p.paragraph_format.left_indent or 0) / 76200) for p in paragraphs] == indents


@pytest.mark.parametrize("turn", [110, 150, 170, 190, 200, 240])
def test_neat_writing_is_not_left_upside_down(reader, turn):
    image = page().rotate(turn, Image.Resampling.BICUBIC, expand=True, fillcolor=255)
    assert reader.read(jpeg(image)).rotation % 360 == pytest.approx(turn, abs=3)


def test_a_row_with_a_wide_gap_is_one_line(reader):
    texts = [
        (90, 90, "else"),
        (340, 90, "go home"),
        (340, 180, "and read the letter"),
        (340, 270, "to the end"),
        (340, 360, "of the page"),
    ]
    assert reader.read(jpeg(drawn((1100, 550), texts))).lines[0].text == "else go home"


def test_a_register_is_a_table_in_each_format(reader, tmp_path):
    texts, y = [], 90
    for row in REGISTER:
        texts += [
            (x, y + 90 * at, text)
            for x, cell in zip((90, 400, 850), row, strict=True)
            for at, text in enumerate(cell.split("\n"))
        ]
        y += 90 * (1 + row[2].count("\n"))
    found = reader.read(jpeg(drawn((2100, y + 90), texts)))
    assert [(x.table, x.row, x.column) for x in found.lines[:5]] == [
        (0, 0, 0),
        (0, 0, 1),
        (0, 0, 2),
        (0, 0, 2),
        (0, 1, 0),
    ]
    rows = list(csv.reader(io.StringIO(render([found], "csv").decode())))
    assert [[len(cell.split()) for cell in row] for row in rows] == [
        [len(cell.split()) for cell in row] for row in REGISTER
    ]
    (table,) = docx.Document(io.BytesIO(render([found], "docx"))).tables
    assert [[cell.text for cell in row.cells] for row in table.rows] == rows
    (tmp_path / "a.xml").write_bytes(render([found], "page"))
    region = etree.parse(tmp_path / "a.xml").find(".//{*}TableRegion")
    assert (
        region.get("rows"),
        region.get("columns"),
        len(region.findall(".//{*}TableCellRole")),
    ) == ("5", "3", 14)
    assert [line.text for line in read_layout(tmp_path / "a.xml").lines] == found.text.split("\n")


def tiled(across, down):
    small = page().resize((380, 380 * page().height // page().width), Image.Resampling.LANCZOS)
    return np.tile(np.asarray(small), (down, across))


@pytest.mark.slow
def test_small_writing_on_a_large_sheet():
    assert len(hwrc.Reader().read(tiled(12, 20)).lines) > 0.95 * 12 * 20 * len(LINES)


@pytest.mark.parametrize("angle", [0, 180])
def test_a_line_that_reads_badly_is_looked_at_more_closely(data, reader, angle):
    image = data / "hard-pages/nearly-empty-pad.jpg"
    (line,) = reader.read(Image.open(image).rotate(angle) if angle else image).lines
    truth = image.with_suffix(".gt.txt").read_text("utf-8").strip()
    assert Levenshtein.distance(truth, line.text) < 0.4 * len(truth)


def test_much_ink_and_little_text_gets_a_warning(reader, rng, caplog):
    with caplog.at_level(logging.WARNING):
        reader.read(page())
        reader.read(np.full((900, 700), 240, np.uint8))
        assert caplog.text == ""
        reader.read(np.uint8(255 * (rng.random((900, 700)) > 0.1)))
    assert "it has ink, but no text was found" in caplog.text


def test_specks_that_lie_in_rows_are_no_tables_entries(reader):
    grain = np.uint8(255 * (np.random.default_rng(2).random((900, 700)) > 0.1))
    assert not [line.text for line in reader.read(grain).lines if not line.text.strip(".:-")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "language"),
    [
        ("nous avons recu la lcttre de votre frere et nons vous remercions", "fr"),
        ("we have reccived the lettcr from your brother and thank you", "en"),
        ("wir haben den Brief von deinem Brudcr erhalten und danken dir", "de"),
        ("abbiamo ricevuto la lettera di vostro fratello e vi ringraziamo", "it"),
        ("hemos recibido la carta de su hermano y le damos las gracias", "es"),
        ("recebemos a carta do seu irmao e ficamos muito agradecidos", "pt"),
        ("wij hebben de brief van uw broer ontvangen en danken u zeer", "nl"),
        ("for each in range(len(items)): print(items[each])", None),
        ("we have more (and better) than we can eat", "en"),
    ],
)
def test_a_language_is_told_through_misreadings(reader, text, language):
    assert reader.read(handwriting(text), level="line").language == language


@pytest.mark.slow
def test_a_language_does_not_change_which_lines_there_are(data):
    readers = (hwrc.Reader("general", language=language) for language in (None, "en"))
    pages = [reader.read(data / "photos/drawings.jpg") for reader in readers]
    assert [line.polygon for line in pages[0].lines] == [line.polygon for line in pages[1].lines]


@pytest.mark.slow
def test_a_vocabulary_adds_to_a_language_and_a_lexicon_warns(hwrc_command, tmp_path):
    (words := tmp_path / "words.txt").write_text("qwertz\n")
    page().save(image := tmp_path / "a.png")
    search = hwrc.Reader(language="en", vocabulary=words)._pipeline.recogniser.search
    assert (search.knows("Qwertz"), search.knows("letter"), search.knows("qwertx")) == (
        True,
        True,
        False,
    )
    assert (
        hwrc_command("read", image, "--language", "en", "--vocabulary", words).stdout.splitlines()
        == LINES
    )
    assert hwrc_command("read", image, "--language", "none", "--vocabulary", words).exit_code == 2
    with pytest.warns(UserWarning, match="--vocabulary"):
        hwrc.Reader(language="en", lexicon=["qwertz"])
    words.write_text("latter=40\n\n")
    assert "latter" in hwrc_command("read", image, "--boost-file", words).stdout


def test_the_middle_direction_of_an_upside_down_page():
    ends = [(0, 2), (0, 1), (0, -1), (0, -2), (200, 0)]  # The last line is the right way up.
    lines = [hwrc.Line("a", (0, 0, 1, 1), 1, (), ((100, 0), end)) for end in ends]
    assert abs(median_direction(lines)) > 178
