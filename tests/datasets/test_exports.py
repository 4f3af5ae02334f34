"""Ground truth as transcription tools export it."""

import numpy as np
import pytest
from samples import jpeg, page, stored_as

from hwrc._datasets import load_samples
from hwrc._datasets.splitting import split
from hwrc._images.pictures import open_document

W, H = page().size
BOX = '<Coords points="100,100 900,100 900,190 100,190"/>'


def line(text, inside=BOX):
    return f"<TextLine>{inside}<TextEquiv><Unicode>{text}</Unicode></TextEquiv></TextLine>"


def page_xml(body, image="a.jpg", size=(W, H)):
    attributes = f'imageFilename="{image}" imageWidth="{size[0]}" imageHeight="{size[1]}"'
    return f"<PcGts><Page {attributes}>{body}</Page></PcGts>"


@pytest.fixture
def export(tmp_path):
    def save(files, images=("a.jpg",)):
        for name, content in (dict.fromkeys(images, jpeg(page())) | files).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(
                content if isinstance(content, bytes) else content.encode()
            )
        faults = []
        return load_samples(tmp_path, faults.append), [fault.message for fault in faults]

    return save


def test_a_page_in_both_formats_is_one_page(export):
    string = '<TextLine HPOS="1" VPOS="1" WIDTH="9" HEIGHT="9"><String CONTENT="one"/></TextLine>'
    alto = f'<alto><fileName>a.jpg</fileName><Page WIDTH="{W}" HEIGHT="{H}">{string}</Page></alto>'
    samples, _ = export({"alto/a.xml": alto, "page/a.xml": page_xml(line("one") + line("two"))})
    assert [sample.text for sample in samples] == ["one", "two"]


def test_an_image_is_never_on_both_sides_of_a_split(export):
    names = [f"{number}.jpg" for number in range(6)]
    samples, _ = export(
        {f"{name}.xml": page_xml(line("a") + line("b"), name) for name in names}, names
    )
    for by in (None, "sample", "writer"):
        train, valid = split(samples, 0.3, by, 0)
        assert valid
        assert not {s.image for s in train} & {s.image for s in valid}


def test_a_bad_line_or_file_costs_only_itself(export):
    body = line("", "") + line("lost", '<Coords points="x"/>') + line("kept")
    samples, faults = export({"a.xml": page_xml(body), "b.xml": "<PcGts><Page>", "words.txt": "hi"})
    assert [sample.text for sample in samples] == ["kept"]
    assert ["b.xml" in faults[0], "text line 1" in faults[1], "text line 2" in faults[2]] == [
        True
    ] * 3


@pytest.mark.parametrize("name", ["scans/a.jpg", "scans\\a.jpg"])
def test_the_images_folder_is_kept(export, name):
    (sample,), _ = export({"xml/p.xml": page_xml(line("a"), name)}, ["scans/a.jpg", "a.jpg"])
    assert sample.image.parent.name == "scans"


def test_cells_and_the_main_reading(export):
    readings = "".join(
        f'<TextEquiv index="{i}"><Unicode>r{i}</Unicode></TextEquiv>' for i in (2, 1)
    )
    body = f"<TableRegion><TableCell><TextLine>{BOX}{readings}</TextLine></TableCell></TableRegion>"
    assert [sample.text for sample in export({"a.xml": page_xml(body)})[0]] == ["r1"]


def test_coordinates_in_stored_pixels(export):
    turned = jpeg(stored_as(page(), 6), orientation=6)
    box = f'<Coords points="100,{W - 900} 190,{W - 900} 190,{W - 100} 100,{W - 100}"/>'
    (sample,), _ = export({"a.jpg": turned, "a.xml": page_xml(line("a", box), size=(H, W))})
    _, region = sample.locate(open_document(sample.image).only_page())
    np.testing.assert_allclose(region.box, (100, 100, 900, 190))


def test_a_quoted_line_break_is_one_label(tmp_path):
    (tmp_path / "t.csv").write_text('file,text\na.jpg,"two\nlines"\nb.jpg,one\n')
    assert [sample.text for sample in load_samples(tmp_path / "t.csv")] == ["two lines", "one"]
