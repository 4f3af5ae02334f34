"""Other tools' files, and colleagues' archives, come into an archive."""

import json
import os
import shutil
import zipfile
from pathlib import Path

import pytest
from samples import LINES

import hwrc
from hwrc._files import zips


def texts(path="box.hwrc"):
    return [line.text for page in hwrc.Archive(path).pages() for line in page.lines]


@pytest.mark.parametrize("format", ["alto", "page"])
@pytest.mark.parametrize("into", ["box.hwrc", "new.hwrc"])
def test_a_round_trip_loses_no_text_line_or_order(box, hwrc_command, format, into):
    hwrc.Archive(box).correct(2, "checked before")
    expected = [text.replace("evening", "Zebulon") for text in texts()]
    hwrc_command("convert", box, "--format", format, "-o", "xml/")
    for path in Path("xml").glob("*.xml"):
        path.write_text(path.read_text("utf-8").replace("evening", "Zebulon"), "utf-8")
    for _ in range(2):
        assert hwrc_command("convert", "xml", "-o", into).exit_code == 0
    assert texts(into) == expected
    assert json.loads(hwrc_command("eval", into, "--json").stdout)["samples"] == 3
    hwrc_command("read", "scans", "-o", into, "--overwrite")
    assert hwrc_command("convert", into).stdout.splitlines() == expected


def test_a_colleagues_corrections_come_back_and_conflicts_overwrite_nothing(box, hwrc_command):
    os.mkdir("mail")
    theirs = hwrc.Archive(shutil.copy(box, "mail/theirs.hwrc"))  # It is there without its scans.
    for line, text in {1: "their first", 2: "their second", 3: ""}.items():
        theirs.correct(line, text)
    hwrc.Archive(box).correct(1, "our first")
    result = hwrc_command("convert", "mail/theirs.hwrc", "-o", box)
    assert (result.exit_code, 'kept "our first"' in result.stderr) == (1, True)
    assert texts()[:3] == ["our first", "their second", LINES[3]]
    assert hwrc_command("convert", "mail/theirs.hwrc", "-o", box, "--overwrite").exit_code == 0
    assert texts()[:3] == ["their first", "their second", LINES[3]]


@pytest.mark.parametrize(
    "name", ["sibling-images", "ocrd-workspace", "ocrd-workspace/mets.xml", "ocrd-workspace.zip"]
)
def test_exports_open_as_they_come(data, hwrc_command, tmp_path, name):
    export = data / "exchange" / name
    assert json.loads(hwrc_command("eval", export, "--json").stdout)["samples"] == 8
    assert len(hwrc_command("read", export, "--own-layout").stdout.splitlines()) == 8
    assert hwrc_command("convert", export, "-o", tmp_path / "a.hwrc").exit_code == 0
    assert hwrc.Archive(tmp_path / "a.hwrc").search("twelve or thirteen")[0].score == 0


def test_a_missing_image_is_one_message(box, hwrc_command):
    hwrc_command("read", "scans/a.jpg", "-o", "a.page.xml")
    os.remove("scans/a.jpg")
    said = hwrc_command("eval", "a.page.xml", "--keep-uncorrected").stderr
    assert said.count("a.jpg") == 1


def test_altos_spaces_decide_where_the_spaces_are(tmp_path, hwrc_command):
    words = '<String CONTENT="yes"/><String CONTENT=","/><SP/><String CONTENT="no"/>'
    line = f'<TextLine HPOS="0" VPOS="0" WIDTH="9" HEIGHT="9">{words}</TextLine>'
    (tmp_path / "a.xml").write_text(f'<alto><Page WIDTH="9" HEIGHT="9">{line}</Page></alto>')
    assert hwrc_command("convert", tmp_path / "a.xml").stdout == "yes, no\n"


@pytest.mark.parametrize(
    ("name", "size", "message"),
    [("../out.xml", 1, "leaves"), ("/out.xml", 1, "leaves"), ("a.xml", 2000, "past the limit")],
)
def test_a_bad_zip_is_refused(box, hwrc_command, monkeypatch, name, size, message):
    monkeypatch.setattr(zips, "MAX_BYTES", 1000)
    with zipfile.ZipFile("export.zip", "w") as bundle:
        bundle.writestr(zipfile.ZipInfo(name), bytes(size))
    result = hwrc_command("convert", "export.zip", "-o", box)
    assert (result.exit_code, message in result.stderr) == (1, True)
    assert sorted(os.listdir()) == ["box.hwrc", "export.zip", "scans"]


@pytest.mark.parametrize(
    ("text", "query", "is_found"),
    [
        ("Herr Köhler", "Koehler", True),
        ("Herr Koehler", "Köhler", True),
        ("Koͤnig Michael", "Koenig Michael", True),
        ("a pot for Köhler", "poet", False),
    ],
)
def test_an_umlaut_may_be_spelt_out(box, text, query, is_found):
    hwrc.Archive(box).correct(1, text)
    assert [hit.line for hit in hwrc.Archive(box).search(query, min_score=0)] == [1] * is_found


def test_a_list_of_names_gives_csv(box, hwrc_command):
    hwrc.Archive(box).correct(1, "=Zoë, yes")
    Path("names.txt").write_text("Zoë\r\n\r\n?\r\nMargaret\r\n", "utf-16")
    result = hwrc_command("search", box, "--queries", "names.txt", "--min-score", 0)
    header, first, second = result.stdout.splitlines()
    assert header == "query,score,source,page,line,left,top,right,bottom,text"
    assert (first[:8], first[-12:], second[:8]) == ("Zoë,0.0,", '"\'=Zoë, yes"', "Margaret")
    assert (result.exit_code, "?: the query has no letters" in result.stderr) == (1, True)
