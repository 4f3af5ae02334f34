"""Under default settings, no command destroys, leaks or mixes up what users have."""

import io
import json
import os
import shutil
import stat
from pathlib import Path

import numpy as np
import pikepdf
import pytest
from PIL import Image
from samples import LINES, encoded, handwriting, jpeg, page

import hwrc


@pytest.fixture(autouse=True)
def scans(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("scans")
    for name, text in zip("ab", LINES, strict=False):
        Path(f"scans/{name}.jpg").write_bytes(jpeg(handwriting(text)))


def text_of(name):
    return Path(f"out/{name}.jpg.txt").read_text().strip()


@pytest.mark.parametrize("target", ["scans/b.jpg", "box.hwrc.bak", "theirs.pdf", "no-suffix"])
def test_a_scan_an_archive_or_anothers_pdf_is_replaced_only_on_request(hwrc_command, target):
    hwrc_command("read", "scans", "-o", "box.hwrc")
    shutil.copy("box.hwrc", "box.hwrc.bak")
    shutil.copy("scans/b.jpg", "no-suffix")
    page().save("theirs.pdf")
    before, command = Path(target).read_bytes(), ("read", "scans/a.jpg", "--format", "text", "-o")
    assert hwrc_command(*command, target).exit_code == 2
    assert Path(target).read_bytes() == before
    assert hwrc_command(*command, target, "--overwrite").exit_code == 0


@pytest.mark.parametrize("command", [["read", "--format", "text"], ["show"]])
def test_an_input_is_never_replaced(hwrc_command, command):
    os.symlink("scans/a.jpg", "link.png")
    before = Path("scans/a.jpg").read_bytes()
    result = hwrc_command(*command, "scans/a.jpg", "-o", "link.png", "--overwrite")
    assert (result.exit_code, Path("scans/a.jpg").read_bytes()) == (2, before)


@pytest.mark.parametrize("name", ["x.html", "x.tei.xml"])
def test_plain_text_gets_no_other_formats_name(hwrc_command, name):
    assert (hwrc_command("read", "scans/a.jpg", "-o", name).exit_code, os.listdir()) == (
        2,
        ["scans"],
    )


def test_a_replaced_file_keeps_its_permissions(hwrc_command):
    hwrc_command("read", "scans/a.jpg", "-o", "out.txt")
    os.chmod("out.txt", 0o600)
    assert hwrc_command("read", "scans/b.jpg", "-o", "out.txt").exit_code == 0
    assert Path("out.txt").read_text().strip() == LINES[1]
    assert stat.S_IMODE(os.stat("out.txt").st_mode) == 0o600


def test_an_edited_output_is_named_and_left_alone(hwrc_command):
    hwrc_command("read", "scans", "-o", "out/")
    Path("out/a.jpg.txt").write_text("corrected")
    said = hwrc_command("read", "scans", "-o", "out/", "--pattern", "[A-Z ]*").stderr
    assert ("a.jpg.txt" in said, text_of("a"), text_of("b").isupper()) == (True, "corrected", True)


def test_swapped_scans_keep_their_own_text(hwrc_command):
    hwrc_command("read", "scans", "-o", "out/")
    for old, new in ("ac", "ba", "cb"):
        os.rename(f"scans/{old}.jpg", f"scans/{new}.jpg")
    hwrc_command("read", "scans", "-o", "out/")
    assert [text_of("b"), text_of("a")] == LINES[:2]


def test_an_archive_remembers_its_options_and_can_lose_a_scan(hwrc_command):
    hwrc_command("read", "scans/a.jpg", "-o", "box.hwrc", "--language", "fr")
    hwrc_command("read", "scans", "-o", "box.hwrc")
    archive = hwrc.Archive("box.hwrc")
    assert [found.language for found in archive.pages()] == ["fr", "fr"]
    archive.correct(1, "a secret")
    assert hwrc_command("remove", "box.hwrc", "scans/a.jpg").exit_code != 0
    assert hwrc_command("remove", "box.hwrc", "scans/a.jpg", "--force").exit_code == 0
    assert (len(list(archive.pages())), b"secret" in Path("box.hwrc").read_bytes()) == (1, False)


def test_a_correction_names_the_text_that_it_replaces(hwrc_command):
    hwrc_command("read", "scans", "-o", "box.hwrc")
    archive = hwrc.Archive("box.hwrc")
    archive.correct(1, "first", replaces=LINES[0])
    with pytest.raises(ValueError, match="someone has changed line 1 to: first"):
        archive.correct(1, "second", replaces=LINES[0])


def test_a_word_that_was_blacked_out_does_not_come_back(hwrc_command):
    hwrc_command("read", "scans/a.jpg", "-o", "box.hwrc")
    hwrc.Archive("box.hwrc").correct(1, "the Letter came in the evening")
    image = handwriting(LINES[0])
    image.paste(0, next(hwrc.Archive("box.hwrc").pages()).lines[0].words[1].box)
    Path("scans/a.jpg").write_bytes(jpeg(image))
    for _ in range(2):
        assert "letter" not in hwrc_command("convert", "box.hwrc").stdout.lower()
        hwrc_command("read", "scans/a.jpg", "-o", "box.hwrc")


def test_convert_prefers_a_correction_to_a_newer_reading(hwrc_command):
    hwrc_command("read", "scans/a.jpg", "-o", "scans/a.page.xml")
    path = Path("scans/a.page.xml")
    path.write_text(path.read_text().replace("evening", "Evening!"))
    hwrc_command("read", "scans/a.jpg", "-o", "scans/a.alto.xml")
    assert hwrc_command("convert", "scans").stdout.endswith("Evening!\n")


def test_a_pdf_has_no_exif_and_no_layout_has_the_folders_above(hwrc_command, tmp_path):
    exif = Image.Exif()
    exif[0x013B] = "Anna Artist"
    Path("scans/a.jpg").write_bytes(jpeg(page(), exif=exif, xmp=b"<x>Home Street</x>"))
    for format in ("pdf", "alto", "page", "hocr"):
        data = hwrc_command("read", tmp_path / "scans/a.jpg", "--format", format).stdout_bytes
        secrets = b"Anna Artist", b"Home Street", tmp_path.parent.name.encode()
        assert (len(data) > 500, [secret for secret in secrets if secret in data]) == (True, [])


@pytest.mark.parametrize("hiding", ["mask", "layer"])
def test_what_a_pdf_hides_is_not_read(reader, hiding):
    with pikepdf.open(io.BytesIO(encoded(page(), "PDF"))) as document:
        (image,) = document.pages[0].Resources.XObject.values()
        if hiding == "mask":
            sizes = {"Width": 1, "Height": 1, "BitsPerComponent": 8}
            kind = {"Subtype": pikepdf.Name.Image, "ColorSpace": pikepdf.Name.DeviceGray}
            image.SMask = document.make_stream(b"\0", **sizes, **kind)
        else:
            image.OC = document.make_indirect(pikepdf.Dictionary(Type=pikepdf.Name.OCG, Name="a"))
            document.Root.OCProperties = {"/OCGs": [image.OC], "/D": {"/OFF": [image.OC]}}
        document.save("hidden.pdf")
    assert reader.read("hidden.pdf").text == ""


def test_merging_never_drops_a_pdfs_encryption(hwrc_command):
    with pikepdf.open(io.BytesIO(encoded(page(), "PDF"))) as document:
        document.save("locked.pdf", encryption=pikepdf.Encryption(owner="secret"))
    result = hwrc_command("read", "scans/a.jpg", "locked.pdf", "-o", "all.pdf")
    assert (result.exit_code > 0, "encrypt" in result.stderr) == (True, True)


@pytest.mark.parametrize("compression", ["group3", "group4"])
def test_a_damaged_fax_is_an_error(reader, compression):
    data = bytearray(encoded(page().convert("1", dither=0), "TIFF", compression=compression))
    assert len(reader.read(bytes(data)).lines) == 4
    data[len(data) // 2 : len(data) // 2 + 40] = bytes(40)
    with pytest.raises(ValueError, match="fax"):
        reader.read(bytes(data))


def test_search_finds_the_stored_text_and_says_when_it_cuts(hwrc_command):
    hwrc_command("read", "scans", "-o", "box.hwrc", "--pattern", "the latter .*")
    hits = hwrc.Archive("box.hwrc").search("latter", 1, min_score=0)
    assert (len(hits), hits.is_truncated) == (1, True)


def test_each_line_has_its_own_polarity(reader):
    pixels = np.array(page())
    half = len(pixels) // 2
    pixels[half:] = 255 - pixels[half:]
    assert reader.read(pixels).text.splitlines() == LINES


def test_skipped_files_are_counted_and_uncorrected_lines_are_not_scored(hwrc_command):
    Path("scans/notes.doc").write_text("a")
    assert (
        "skipped 1 files"
        in hwrc_command("read", "scans", "--format", "alto", "-o", "scans/").stderr
    )
    path = Path("scans/a.jpg.alto.xml")
    path.write_text(path.read_text().replace("evening", "morning"))
    assert json.loads(hwrc_command("eval", "scans", "--json").stdout)["samples"] == 1
