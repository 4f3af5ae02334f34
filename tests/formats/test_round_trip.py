"""ALTO and PAGE files, written for other programs and read again."""

import json
from pathlib import Path

import numpy as np
import pytest
from lxml import etree
from PIL import Image
from samples import LINES, assert_reads, jpeg, page

from hwrc._datasets import load_samples
from hwrc._formats.layouts.files import read_layout

FORMATS = pytest.mark.parametrize("name", ["alto", "page", "page2013"])


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("scans").mkdir()
    Path("scans/a.jpg").write_bytes(jpeg(page()))


@FORMATS
def test_what_other_programs_need(hwrc_command, name):
    left, top, right, bottom = Image.eval(page(), lambda level: level < 128).getbbox()
    page().crop((left, top, right, bottom)).save("scans/a.jpg")
    hwrc_command("read", "scans/a.jpg", "--format", name, "-o", "out/")
    root, layout = etree.parse(path := f"out/a.jpg.{name}.xml").getroot(), read_layout(path)
    assert root.xpath("@*[local-name()='schemaLocation']")[0].split()[0] == root.nsmap[None]
    assert root.xpath("//@imageFilename | //*[local-name()='fileName']/text()") == ["a.jpg"]
    assert layout.image().samefile("scans/a.jpg")
    points = np.vstack([part.polygon for part in [*layout.lines, *layout.regions]])
    assert points.max(axis=0).tolist() == [right - left - 1, bottom - top - 1]
    if name != "alto":
        assert root.findall(".//{*}TextLine")[3].get("custom") == "readingOrder {index:3;}"
        assert ("2013-07-15" in root.nsmap[None]) == (name == "page2013")


@pytest.mark.parametrize("name", ["alto", "page"])
@pytest.mark.parametrize("angle", [90, 180, 270, 30, -120])
def test_a_lines_direction_is_its_baselines(hwrc_command, reader, name, angle):
    page().rotate(angle, Image.Resampling.BICUBIC, expand=True, fillcolor=255).save(
        "scans/a.jpg", quality=92
    )
    hwrc_command("read", "scans", "--format", name, "-o", "scans")
    found, free = (
        reader.read("scans/a.jpg", layout=f"scans/a.jpg.{name}.xml"),
        reader.read("scans/a.jpg"),
    )
    assert_reads(found)
    assert (found.rotation - angle + 180) % 360 == pytest.approx(180, abs=3)
    # The corners of an upright box round tilted words move with any change of their height.
    centres = [np.reshape(each.lines[1].box, (2, 2)).mean(axis=0) for each in (found, free)]
    np.testing.assert_allclose(*centres, atol=8)
    assert hwrc_command("read", "scans", "--own-layout").stdout == f"{found.text}\n"
    assert "uncorrected" in hwrc_command("eval", "scans").stderr
    scored = hwrc_command("eval", "scans", "--keep-uncorrected", "--json")
    assert json.loads(scored.stdout)["cer"] < 3


@pytest.mark.parametrize("coords", ["", '<Coords points="{0}"/>'])
def test_a_line_with_only_a_baseline_gets_an_outline(reader, coords):
    baselines = [
        " ".join(f"{x},{y}" for x, y in line.baseline) for line in reader.read(page()).lines
    ]
    text = "<TextEquiv><Unicode>a</Unicode></TextEquiv>"
    rows = map(f'<TextLine>{coords}<Baseline points="{{0}}"/>{text}</TextLine>'.format, baselines)
    Path("scans/a.xml").write_text(
        f"<PcGts><Page><TextRegion>{''.join(rows)}</TextRegion></Page></PcGts>"
    )
    assert_reads(reader.read("scans/a.jpg", layout="scans/a.xml"))
    assert len(load_samples("scans")) == 4


def given_file(reader):
    """It has two lines out of order and an empty one, and then a region with no lines."""
    width, height = (2 * side for side in page().size)
    lines = reader.read(page()).lines
    points = [" ".join(f"{2 * x},{2 * y}" for x, y in line.polygon) for line in lines]
    middle = lines[1].box[3] + lines[2].box[1]
    return f"""<pc:PcGts xmlns:pc="http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15">
      <pc:Metadata><pc:Creator>me</pc:Creator><pc:Created>2020-01-01T00:00:00</pc:Created>
        <pc:LastChange>2020-01-01T00:00:00</pc:LastChange></pc:Metadata><!-- kept -->
      <pc:Page imageFilename="a.jpg" imageWidth="{width}" imageHeight="{height}">
        <pc:TextRegion id="r1" type="heading"><pc:Coords points="0,0 9,0 9,9"/>
          <pc:TextLine id="second" custom="mine"><pc:Coords points="{points[1]}"/>
            <pc:TextEquiv><pc:Unicode>old</pc:Unicode></pc:TextEquiv>
            <pc:TextStyle bold="true"/></pc:TextLine>
          <pc:TextLine id="l1"><pc:Coords points="0,0 50,0 50,20 0,20"/></pc:TextLine>
          <pc:TextLine id="first"><pc:Coords points="{points[0]}"/></pc:TextLine>
        </pc:TextRegion>
        <pc:ImageRegion id="stamp"><pc:Coords points="0,0 9,0 9,9"/></pc:ImageRegion>
        <pc:TextRegion id="empty">
          <pc:Coords points="0,{middle} {width},{middle} {width},{height} 0,{height}"/>
        </pc:TextRegion>
      </pc:Page></pc:PcGts>"""


@FORMATS
def test_own_layout_changes_only_the_text(hwrc_command, reader, name):
    Path("scans/a.xml").write_text(given_file(reader))
    assert (
        hwrc_command("read", "scans", "--own-layout", "--format", name, "-o", "out.xml").exit_code
        == 0
    )
    layout = read_layout("out.xml")
    assert [region.id for region in layout.regions] == ["r1", "empty"]
    assert [line.id[:6] for line in layout.lines] == ["second", "l1", "first", "l2_rea", "l3_rea"]
    assert [line.text for line in layout.lines] == [LINES[1], "", LINES[0], *LINES[2:]]
    assert [line.is_unchecked for line in layout.lines] == [True, False, True, True, True]
    if name == "page":
        for kept in (
            "<!-- kept -->",
            '<pc:ImageRegion id="stamp">',
            'custom="mine"',
            'type="heading"',
        ):
            assert kept in Path("out.xml").read_text()
        assert np.array_equal(layout.lines[0].polygon, read_layout("scans/a.xml").lines[0].polygon)
        word = reader.read(page()).lines[1].words[0]
        np.testing.assert_allclose(layout.lines[0].words[0].polygon[0] / 2, word.box[:2], atol=4)
    Path("out.xml").replace("scans/a.xml")
    hwrc_command("read", "scans", "--own-layout", "--format", name, "-o", "out.xml")
    assert [line.id for line in read_layout("out.xml").lines] == [line.id for line in layout.lines]


def test_a_refilled_file_is_valid(hwrc_command, reader, data):
    Path("scans/a.xml").write_text(given_file(reader))
    hwrc_command("read", "scans", "--own-layout", "--format", "page", "-o", "out.xml")
    etree.XMLSchema(etree.parse(data / "schemas/pagecontent.xsd")).assertValid(
        etree.parse("out.xml")
    )


@pytest.mark.parametrize("name", ["turned", "no-mask"])
def test_the_shared_layouts(data, hwrc_command, name):
    image = data / f"documents/{name}.jpg"
    assert hwrc_command("read", image, "--own-layout").stdout == hwrc_command("read", image).stdout
