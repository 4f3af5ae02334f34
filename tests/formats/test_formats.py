import csv
import io
import json

import docx
import pytest
from lxml import etree, html
from samples import jpeg, page

from hwrc import Line, Page, Word
from hwrc._datasets import load_samples
from hwrc._formats import FORMATS, render

WORDS = ["=1+1", "<b>&", '"é', "]]>"]
LINE = Line(" ".join(WORDS), (1, 2, 90, 20), 0.5, tuple(Word(w, (1, 2, 9, 20), 0.5) for w in WORDS))
PAGE = Page((LINE,), 100, 50, '-a"<\x01\udcff>.jpg')
BLANK = Page((), 100, 50, "blank.jpg")


def tsv_words(data):
    rows = list(csv.DictReader(io.StringIO(data.decode()), delimiter="\t"))
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row.values())
    return [row["text"].removeprefix("'") for row in rows if row["level"] == "word"]


READERS = {
    "text": lambda data: data.decode().split(),
    "json": lambda data: [word["text"] for word in json.loads(data)["lines"][0]["words"]],
    "tsv": tsv_words,
    "alto": lambda data: etree.fromstring(data).xpath("//@CONTENT"),
    "page": lambda data: [
        e.text for e in etree.fromstring(data).iterfind(".//{*}Word//{*}Unicode")
    ],
    "hocr": lambda data: [e.text_content() for e in html.fromstring(data).find_class("ocrx_word")],
    "docx": lambda data: docx.Document(io.BytesIO(data)).paragraphs[0].text.split(),
}


@pytest.mark.parametrize("name", FORMATS)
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
    for pages in ([PAGE], [BLANK], [PAGE, BLANK, PAGE] if name == "alto" else [PAGE]):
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
