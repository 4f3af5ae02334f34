import csv
import dataclasses
import io
import json

import docx
import pytest
from lxml import etree, html
from ocrmypdf.hocrtransform import HocrParser
from samples import jpeg, page

from hwrc import Line, Page, Word
from hwrc._datasets import load_samples
from hwrc._formats import FORMATS, render
from hwrc._formats.layouts.files import read_layout

WORDS = ["=1+1", "<b>&", '"é', "]]>"]
LINE = Line(" ".join(WORDS), (1, 2, 90, 20), 0.5, tuple(Word(w, (1, 2, 9, 20), 0.5) for w in WORDS))
PAGE = Page((LINE,), 100, 50, '-a"<\x01\udcff>.jpg')
DRAWN = dataclasses.replace(LINE, baseline=((1, 15), (90, 18)), polygon=((0, 0), (95, 3), (50, 25)))
TWO_BLOCKS = Page((DRAWN, dataclasses.replace(DRAWN, block=1)), 100, 50, "a.jpg", 1, -12.5, "en")
BLANK = Page((), 100, 50, "blank.jpg")


def tsv_words(data):
    rows = list(csv.DictReader(io.StringIO(data.decode()), delimiter="\t"))
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row.values())
    return [row["text"].removeprefix("'") for row in rows if row["level"] == "word"]


READERS = {
    "text": lambda data: data.decode().split(),
    "layout": lambda data: data.decode().split(),
    "csv": lambda data: next(csv.reader([data.decode()]))[0].removeprefix("'").split(),
    "json": lambda data: [word["text"] for word in json.loads(data)["lines"][0]["words"]],
    "tsv": tsv_words,
    "alto": lambda data: etree.fromstring(data).xpath("//@CONTENT"),
    "page": lambda data: [
        e.text for e in etree.fromstring(data).iterfind(".//{*}Word//{*}Unicode")
    ],
    "page2013": lambda data: READERS["page"](data),
    "hocr": lambda data: [e.text_content() for e in html.fromstring(data).find_class("ocrx_word")],
    "docx": lambda data: docx.Document(io.BytesIO(data)).paragraphs[0].text.split(),
}


@pytest.mark.parametrize("name", sorted(FORMATS.keys() - {"pdf"}))
def test_text_stays_text(name):
    assert READERS[name](render([PAGE], name)) == WORDS


@pytest.mark.parametrize(
    ("name", "schema"), [("alto", "alto-4-3.xsd"), ("page", "pagecontent.xsd")]
)
def test_output_is_valid(data, name, schema):
    tree = etree.parse(data / "schemas" / schema)
    for element in tree.iterfind("{*}import"):
        element.set("schemaLocation", "xlink.xsd")
    validator = etree.XMLSchema(tree)
    table = dataclasses.replace(PAGE, lines=(dataclasses.replace(DRAWN, table=0, row=0, column=0),))
    for pages in (
        [PAGE],
        [table],
        [BLANK],
        [TWO_BLOCKS],
        [PAGE, BLANK, PAGE] if name == "alto" else [PAGE],
    ):
        assert validator.validate(etree.fromstring(render(pages, name))), validator.error_log


@pytest.mark.parametrize("name", ["alto", "page"])
def test_our_layout_files_can_be_read_again(tmp_path, reader, name):
    (tmp_path / "scan.jpg").write_bytes(jpeg(page()))
    found = reader.read(tmp_path / "scan.jpg")
    (tmp_path / "scan.xml").write_bytes(render([found], name))
    assert [sample.text for sample in load_samples(tmp_path)] == found.text.split("\n")
    larger = reader.read(
        jpeg(page().resize((2 * found.width, 2 * found.height))), layout=tmp_path / "scan.xml"
    )
    assert [line.box[1] / 2 for line in larger.lines] == pytest.approx(
        [x.box[1] for x in found.lines], abs=4
    )
    with pytest.raises(ValueError, match="describes a page of"):
        reader.read(page().rotate(90, expand=True), layout=tmp_path / "scan.xml")


@pytest.mark.parametrize(("name", "region"), [("alto", "TextBlock"), ("page", "TextRegion")])
def test_baselines_polygons_and_blocks(tmp_path, name, region):
    (tmp_path / "a.xml").write_bytes(render([TWO_BLOCKS], name))
    for line in read_layout(tmp_path / "a.xml").lines:
        assert tuple(map(tuple, line.baseline)) == DRAWN.baseline
        assert tuple(map(tuple, line.polygon)) == DRAWN.polygon
    assert len(etree.parse(tmp_path / "a.xml").findall(f".//{{*}}{region}")) == 2


def test_hocr_is_nested_as_tesseracts():
    path = "//div[@class='ocr_page']/div[@class='ocr_carea']"
    path += "/p[@class='ocr_par']/span[@class='ocr_line']"
    lines = html.fromstring(render([TWO_BLOCKS], "hocr")).xpath(path)
    assert [len(line.find_class("ocrx_word")) for line in lines] == [4, 4]
    assert "baseline 0.034 -5" in lines[0].get("title")


def test_ocrmypdf_finds_our_lines(tmp_path):
    (tmp_path / "a.hocr").write_bytes(render([TWO_BLOCKS], "hocr"))
    found = HocrParser(tmp_path / "a.hocr").parse()
    assert [[word.text for word in line.children] for line in found.lines] == [WORDS] * 2
