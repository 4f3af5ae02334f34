"""Writing stored text again, and training on what was corrected in ALTO and PAGE files."""

import json
import os
from pathlib import Path

import numpy as np
import pypdfium2
import pytest
from lxml import etree
from samples import LINES

import hwrc
from hwrc._datasets import load_samples
from hwrc._files.record import RECORD_FILE
from hwrc._formats import FORMATS
from hwrc._reading.pipeline import Pipeline

CORRECTED = "The letter came in the late evening"


def correct_first_line(path):
    """As an editor would: PAGE keeps its stale words, and ALTO gets one String for the line."""
    tree = etree.parse(path)
    line = tree.find(".//{*}TextLine")
    if words := line.findall("{*}String"):
        line[:] = [part for part in line if part.tag.endswith("Shape")] + words[:1]
        words[0].set("CONTENT", CORRECTED)
    else:
        line.find("{*}TextEquiv/{*}Unicode").text = CORRECTED
    tree.write(path)


def test_an_archive_gives_what_reading_gives_in_every_format(box, hwrc_command, monkeypatch):
    formats = [word for name in FORMATS for word in ("--format", name)]
    assert hwrc_command("read", "scans", *formats, "-o", "read/").exit_code == 0
    monkeypatch.delattr(Pipeline, "__init__")
    assert hwrc_command("convert", "box.hwrc", *formats, "-o", "converted/").exit_code == 0
    read, converted = (
        {p.name: p.read_bytes() for p in Path(f).iterdir()} for f in ("read", "converted")
    )
    assert len(read) == 2 * len(FORMATS) + 3
    assert [name for name in read if read[name] != converted[name]] == [RECORD_FILE]


def test_an_archives_corrections_reach_the_pdf_and_count_as_checked(box, hwrc_command):
    hwrc.Archive(box).correct(1, CORRECTED)
    hwrc_command("convert", box, "-o", "all.pdf")
    assert CORRECTED in pypdfium2.PdfDocument("all.pdf")[0].get_textpage().get_text_bounded()
    hwrc_command("convert", box, "--format", "page", "-o", "xml/")
    assert [s.text for s in load_samples("xml", lambda _: None, unchecked_too=False)] == [CORRECTED]
    os.remove("scans/a.jpg")
    result = hwrc_command("convert", box, "-o", "all.pdf")
    assert (result.exit_code, "scans/a.jpg: No such file" in result.stderr) == (1, True)
    assert len(pypdfium2.PdfDocument("all.pdf")) == 2
    assert hwrc_command("convert", box).stdout.startswith(CORRECTED)


@pytest.mark.parametrize("name", ["alto", "page"])
def test_a_corrected_layout_file_is_converted_with_aligned_words(box, hwrc_command, reader, name):
    hwrc_command("read", "scans/a.jpg", "--format", name, "-o", "xml/")
    correct_first_line(f"xml/a.jpg.{name}.xml")
    found, read = (
        json.loads(hwrc_command("convert", "xml", "--format", "json").stdout),
        reader.read("scans/a.jpg"),
    )
    assert (found["source"], found["text"].split("\n")) == ("scans/a.jpg", [CORRECTED, *LINES[1:]])
    for line, word in ((0, 1), (0, 2), (1, 2)):
        np.testing.assert_allclose(
            found["lines"][line]["words"][word]["box"], read.lines[line].words[word].box, atol=8
        )
    assert hwrc_command("convert", f"xml/a.jpg.{name}.xml", "-o", "a.pdf").exit_code == 0
    assert CORRECTED in pypdfium2.PdfDocument("a.pdf")[0].get_textpage().get_text_bounded()
    os.remove("scans/a.jpg")
    result = hwrc_command("convert", "xml", "--format", "tsv")
    assert ("spread evenly" in result.stderr, "\tlate\n" in result.stdout) == (True, True)


@pytest.mark.parametrize("name", ["alto", "page"])
def test_the_layouts_of_a_file_of_several_pages(box, hwrc_command, name):
    hwrc_command("read", "scans/b.tif", "--format", name, "-o", "scans/")
    text = hwrc_command("read", "scans/b.tif").stdout
    assert hwrc_command("convert", "scans").stdout == text
    again = hwrc_command("read", "scans/b.tif", "--own-layout")
    assert (again.exit_code, again.stdout.count("\n"), "Margaret" in again.stdout) == (0, 7, True)


@pytest.mark.parametrize("release", ["this", "0.5.0"])
@pytest.mark.parametrize("name", ["alto", "page"])
def test_training_leaves_out_our_own_uncorrected_lines(box, hwrc_command, name, release):
    hwrc_command("read", "scans/a.jpg", "--format", name, "-o", "xml/")
    path, faults = Path(f"xml/a.jpg.{name}.xml"), []
    if release != "this":
        path.write_text(path.read_text().replace("_read", "x").replace(hwrc.__version__, release))
    correct_first_line(path)
    assert [s.text for s in load_samples("xml", faults.append, unchecked_too=False)] == [CORRECTED]
    assert "3 of its 4 lines are still hwrc's own" in faults[0].message
    assert len(load_samples("xml")) == 4
    said = hwrc_command("train", "xml", "-o", "run").stderr
    assert ("uncorrected" in said, "one sample cannot be split" in said) == (True, True)
