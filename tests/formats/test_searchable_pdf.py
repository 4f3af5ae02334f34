"""Searchable PDF, as PDFium and Poppler see it."""

import io
import re
import shutil
import subprocess

import numpy as np
import pikepdf
import pypdfium2
import pytest
from PIL import Image
from samples import encoded, jpeg, page, stored_as

from hwrc import Line, Page, Word
from hwrc._formats import render


def cropped_pdf():
    document, file = (
        pypdfium2.PdfDocument(encoded(stored_as(page(), 6), "PDF", resolution=300)),
        io.BytesIO(),
    )
    width, height = document[0].get_size()
    document[0].set_cropbox(10, 12, width - 5, height - 8)
    document[0].set_rotation(90)
    document.save(file)
    return file.getvalue()


SOURCES = {
    "JPEG": lambda: jpeg(page()),
    "EXIF": lambda: jpeg(stored_as(page(), 6), orientation=6),
    "mirrored EXIF": lambda: jpeg(stored_as(page(), 7), orientation=7),
    "CMYK": lambda: jpeg(page().convert("CMYK")),
    "sideways": lambda: jpeg(page().rotate(90, expand=True)),
    "upside down": lambda: jpeg(page().rotate(180)),
    "palette": lambda: encoded(page().convert("RGB").quantize(8), "PNG"),
    "turned TIFF": lambda: encoded(stored_as(page(), 8), "TIFF", orientation=8),
    "bilevel": lambda: encoded(page().convert("1", dither=Image.Dither.NONE), "TIFF"),
    "PDF": lambda: encoded(page(), "PDF", resolution=200),
    "cropped and turned PDF": cropped_pdf,
}


def shown(data):
    return np.asarray(pypdfium2.PdfDocument(data)[0].render(300 / 72, grayscale=True).to_pil())


@pytest.fixture(params=SOURCES)
def converted(request, tmp_path, reader):
    (tmp_path / "scan").write_bytes(SOURCES[request.param]())
    found = reader.read(tmp_path / "scan")
    return found, render([found], "pdf")


def test_the_scan_is_shown_upright_and_the_text_is_not_shown(converted, reader):
    found, data = converted
    again = reader.read(shown(data))
    assert (again.rotation, len(again.lines)) == (0, 4)
    assert 0.02 < (shown(data) < 128).mean() < 0.12
    assert (
        pypdfium2.PdfDocument(data)[0].get_textpage().get_text_bounded().split()
        == found.text.split()
    )


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs Poppler's pdftotext")
def test_each_word_lies_over_its_writing(converted):
    found, data = converted
    listing = subprocess.check_output(
        ["pdftotext", "-cropbox", "-r", "300", "-bbox", "-", "-"], input=data
    ).decode()
    words = re.findall(r'<word xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)">(.*?)<', listing)
    assert [word[4] for word in words] == found.text.split()
    ink = shown(data) < 128
    total = ink.sum()
    for left, top, right, bottom in (
        np.array([word[:4] for word in words], float).round().astype(int)
    ):
        assert ink[top:bottom, left:right].mean() > 0.05
        ink[top:bottom, left:right] = False
    assert ink.sum() < 0.1 * total


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs Poppler's pdftotext")
@pytest.mark.parametrize("angle", [25, -35, 110])
def test_tilted_words_stay_whole(tmp_path, reader, angle):
    tilted = page().rotate(angle, Image.Resampling.BICUBIC, expand=True, fillcolor=255)
    (tmp_path / "a.jpg").write_bytes(jpeg(tilted))
    found = reader.read(tmp_path / "a.jpg")
    data = render([found], "pdf")
    listing = subprocess.check_output(["pdftotext", "-bbox", "-", "-"], input=data).decode()
    words = re.findall(r">(.*?)</word>", listing)
    assert len(found.lines) == 4
    assert sorted(words) == sorted(found.text.split())
    text = pypdfium2.PdfDocument(data)[0].get_textpage().get_text_bounded()
    assert text.split() == found.text.split()


def test_a_jpeg_goes_in_as_it_is_and_any_text_comes_out(tmp_path):
    (tmp_path / "a.jpg").write_bytes(jpeg(page(), progressive=True))
    texts = ["Größe", "déjà", "(a\\b)", "привет", "𝔸"]
    words = tuple(
        Word(text, (10 + 150 * i, 20, 130 + 150 * i, 60), 1) for i, text in enumerate(texts)
    )
    found = Page(
        (Line(" ".join(texts), (10, 20, 730, 60), 1, words),), *page().size, str(tmp_path / "a.jpg")
    )
    data = render([found], "pdf")
    assert (tmp_path / "a.jpg").read_bytes() in data
    assert pypdfium2.PdfDocument(data)[0].get_textpage().get_text_bounded().split() == texts
    assert pikepdf.open(io.BytesIO(data)).check_pdf_syntax() == []
    assert render([found], "pdf") == data


def test_files_of_several_pages_go_into_one(hwrc_command, tmp_path):
    for kind in ("tiff", "pdf"):
        pages = encoded(page(), kind, save_all=True, append_images=[page(40)])
        (tmp_path / f"two.{kind}").write_bytes(pages)
    result = hwrc_command(
        "read", tmp_path / "two.tiff", tmp_path / "two.pdf", "-o", tmp_path / "all.pdf"
    )
    document = pypdfium2.PdfDocument(tmp_path / "all.pdf")
    assert (result.exit_code, len(document)) == (0, 4)
    assert all("together" in sheet.get_textpage().get_text_bounded() for sheet in document)
    assert document[0].get_width() > document[1].get_width()


def test_output_inside_the_input_folder_is_not_read_in_its_turn(hwrc_command, tmp_path):
    (tmp_path / "a.jpg").write_bytes(jpeg(page()))
    for _ in range(2):
        hwrc_command("read", tmp_path, "--format", "pdf", "-o", tmp_path / "out")
    assert [path.name for path in (tmp_path / "out").glob("[!.]*")] == ["a.jpg.pdf"]
