"""A searchable PDF is its input and text, and nothing else."""

import io
import shutil
import subprocess
import sys
import zlib

import numpy as np
import pikepdf
import pypdfium2
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pikepdf import Dictionary, Name
from PIL import Image, ImageCms, ImageOps
from samples import LINES, encoded, jpeg, page

from hwrc import Line, Page, Word
from hwrc._formats import render

needs_poppler = pytest.mark.skipif(not shutil.which("pdftoppm"), reason="needs Poppler")
XMP = b"<x:xmpmeta xmlns:x='adobe:ns:meta/'/>"
HELVETICA = {"/Type": Name.Font, "/Subtype": Name.Type1, "/BaseFont": Name.Helvetica}


def in_pdfium(data, index=0, scale=1):
    document = pypdfium2.PdfDocument(data)
    document.init_forms()
    return np.asarray(document[index].render(scale, grayscale=True).to_pil())


def in_poppler(data, index=0, scale=1):
    pages = ["-f", str(index + 1), "-l", str(index + 1)]
    command = ["pdftoppm", "-gray", "-r", str(72 * scale), *pages, "-"]
    return np.asarray(Image.open(io.BytesIO(subprocess.check_output(command, input=data))))


def words_of(data, index=0):
    return pypdfium2.PdfDocument(data)[index].get_textpage().get_text_bounded().split()


def saved(document, **options):
    file = io.BytesIO()
    document.save(file, **options)
    return file.getvalue()


def scanned(count=1):
    more = {"save_all": True, "append_images": [page()] * (count - 1)}
    return pikepdf.open(io.BytesIO(encoded(page(), "PDF", resolution=200, **more)))


@pytest.fixture
def to_pdf(hwrc_command, tmp_path):
    def convert(*sources, status=0):
        paths = [tmp_path / f"in{at}" for at in range(len(sources))]
        for path, data in zip(paths, sources, strict=True):
            path.write_bytes(data)
        result = hwrc_command("read", *paths, "-o", tmp_path / "out.pdf")
        assert result.exit_code == status, result.stderr
        convert.said = result.stderr
        return (tmp_path / "out.pdf").read_bytes()

    return convert


def catalogue():
    document = scanned(2)
    root, sheet = document.Root, document.pages[0]
    document.docinfo["/Title"], document.docinfo["/Creator"] = "Box 12", "a scanner"
    root.Metadata = document.make_stream(XMP)
    with document.open_outline() as outline:
        outline.root.append(pikepdf.OutlineItem("Second", 1))
    root.PageLabels = Dictionary(Nums=[0, Dictionary(S=Name.r)])
    document.attachments["notes.txt"] = pikepdf.AttachedFileSpec(document, b"notes")
    layer = document.make_indirect(Dictionary(Type=Name.OCG, Name="hidden"))
    root.OCProperties = Dictionary(OCGs=[layer], D=Dictionary(OFF=[layer]))
    sheet.Resources.Properties = Dictionary(Hidden=layer)
    sheet.contents_add(b"/OC /Hidden BDC 0 0 900 900 re f EMC")
    sheet.MediaBox[1] = -40
    fonts = Dictionary(Font=Dictionary(Helv=Dictionary(HELVETICA)))
    look = document.make_stream(
        b"BT /Helv 20 Tf 4 9 Td (Jane Example) Tj ET",
        BBox=[0, 0, 180, 30],
        Subtype=Name.Form,
        Resources=fonts,
    )
    field = Dictionary(
        Subtype=Name.Widget,
        FT=Name.Tx,
        T="name",
        V="Jane Example",
        F=4,
        Rect=[20, -35, 200, -5],
        AP=Dictionary(N=look),
    )
    sheet.Annots = [document.make_indirect(field)]
    root.AcroForm = Dictionary(Fields=sheet.Annots, DR=fonts, DA="/Helv 20 Tf 0 g")
    return saved(document, fix_metadata_version=False)


@pytest.mark.parametrize("before", [0, 1, 2])
def test_all_that_a_document_has_is_kept(to_pdf, before):
    original = catalogue()
    data = to_pdf(*[[], [jpeg(page())], [original]][before], original)
    document = pikepdf.open(io.BytesIO(data))
    assert np.array_equal(in_pdfium(data, before), in_pdfium(original))
    assert words_of(data, before) == " ".join(LINES).split()
    assert [sheet.label for sheet in document.pages[before:]] == ["i", "ii"]
    assert document.attachments["notes.txt"].get_file().read_bytes() == b"notes"
    assert list(pypdfium2.PdfDocument(data).get_toc())[-1].get_dest().get_index() == before + 1
    assert str(document.Root.AcroForm.Fields[-1].V) == "Jane Example"
    if before != 1:
        assert (document.docinfo.Title, document.docinfo.Creator) == ("Box 12", "a scanner")
        assert document.Root.Metadata.read_bytes() == XMP


def test_a_field_is_read(reader):
    assert next(reader.read_many([catalogue()])).lines[-1].text == "Jane Example"


def test_a_signature_gets_a_warning_and_encryption_stays(to_pdf):
    document = scanned()
    document.Root.AcroForm = Dictionary(Fields=[Dictionary(FT=Name.Sig, T="a", V=Dictionary())])
    data = to_pdf(saved(document, encryption=pikepdf.Encryption(owner="secret", user="")))
    assert "the signature is not valid" in to_pdf.said
    assert (pikepdf.open(io.BytesIO(data)).is_encrypted, words_of(data)[1]) == (True, "letter")


def test_our_own_earlier_text_is_replaced(to_pdf):
    once = to_pdf(jpeg(page().crop((0, 200, page().width, page().height))), jpeg(page()))
    document = pikepdf.open(io.BytesIO(once))
    document.pages[1].contents_coalesce()
    twice = to_pdf(saved(document))
    assert [words_of(twice, at) for at in (0, 1)] == [words_of(once, at) for at in (0, 1)]
    document = pikepdf.open(io.BytesIO(twice))
    (glyphs,) = document.pages[0].Resources.Font.HwrcText.DescendantFonts
    assert glyphs.FontDescriptor.Descent == -250


def test_words_that_the_page_has_are_not_repeated(to_pdf):
    document = scanned()
    sheet = document.pages[0]
    sheet.MediaBox[1] = -50
    sheet.Resources.Font = Dictionary(F=Dictionary(HELVETICA))
    sheet.contents_add(b"BT /F 18 Tf 20 -30 Td (Invoice QX-7718) Tj ET")
    assert sorted(words_of(to_pdf(saved(document)))) == sorted(
        " ".join([*LINES, "Invoice QX-7718"]).split()
    )
    # Another program's invisible layer has the same words, in a font of another name.
    theirs = pikepdf.open(io.BytesIO(to_pdf(saved(scanned()))))
    font = theirs.pages[0].Resources.Font
    font.HwrcText.BaseFont = font.HwrcText.DescendantFonts[0].BaseFont = Name.Other
    font.Other = font.HwrcText
    del font.HwrcText
    layer = theirs.pages[0].Contents[0]
    layer.write(layer.read_bytes().replace(b"/HwrcText", b"/Other"))
    assert words_of(to_pdf(saved(theirs))) == " ".join(LINES).split()


def test_a_page_that_cannot_be_read_stays_and_is_named(to_pdf):
    document = scanned(3)
    (image,) = document.pages[1].Resources.XObject.values()
    image.write(cut := image.read_raw_bytes()[:3000], filter=Name.DCTDecode)
    data = to_pdf(saved(document), status=1)
    assert ("in0, page 2: truncated" in to_pdf.said, cut in data) == (True, True)
    assert [len(words_of(data, at)) for at in range(3)] == [22, 0, 22]


def test_a_jpeg_beyond_pillows_limit_goes_in(to_pdf, monkeypatch):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 1000)
    assert jpeg(page()) in to_pdf(jpeg(page()))


def fax(**options):
    squeezed = page().resize((page().width, page().height // 2), Image.Resampling.BOX)
    bits = squeezed.convert("1", dither=Image.Dither.NONE)
    return encoded(bits, "TIFF", compression="group4", dpi=(204, 102), **options)


def white_ink():
    return encoded(
        Image.merge("LA", [Image.new("L", page().size, 255), ImageOps.invert(page())]),
        "PNG",
        dpi=(204, 204),
    )


IMAGES = {
    "fax": lambda: fax(tiffinfo={278: 10_000}),
    "fax in strips": lambda: fax(tiffinfo={278: 50}),
    "fax with reversed bits": lambda: fax(tiffinfo={278: 10_000, 266: 2}),
    "JPEG 2000": lambda: encoded(page(), "JPEG2000", quality_layers=[20]),
    "white ink": white_ink,
}


@needs_poppler
@pytest.mark.parametrize("name", IMAGES)
def test_an_image_looks_as_it_did_and_takes_no_more_room(to_pdf, name):
    source = IMAGES[name]()
    data = to_pdf(source)
    dpi = 300 if name == "JPEG 2000" else 204
    assert pypdfium2.PdfDocument(data)[0].get_size() == pytest.approx(
        np.multiply(page().size, 72 / dpi), abs=0.5
    )
    assert len(data) < 1.3 * len(source) + 4000
    for show in (in_pdfium, in_poppler):
        shown = Image.fromarray(show(data, scale=2)).resize((100, 50), Image.Resampling.BOX)
        expected = ImageOps.invert(page()) if name == "white ink" else page()
        assert (
            np.abs(
                np.subtract(shown, expected.resize((100, 50), Image.Resampling.BOX), dtype=int)
            ).mean()
            < 4
        )
    assert len(words_of(data)) == 22


def bits_of(code):
    """Group 4 data as a string of 0 and 1, without the mark that ends a strip."""
    return "".join(f"{byte:08b}" for byte in code).rstrip("0").removesuffix("000000000001" * 2)


@pytest.mark.parametrize("rows", [10_000, 50, 7])
def test_the_strips_of_a_fax_are_joined_with_their_stored_bits(to_pdf, rows):
    source = fax(tiffinfo={278: rows})
    image = Image.open(io.BytesIO(source))
    document = pikepdf.open(io.BytesIO(to_pdf(source)))
    (scan,) = document.pages[0].Resources.XObject.values()
    joined, at = bits_of(scan.read_raw_bytes()), 0
    for strip, (start, size) in enumerate(zip(image.tag_v2[273], image.tag_v2[279], strict=True)):
        # A strip's first row is coded against white, and in the PDF against the row above it.
        row = image.crop((0, strip * rows, image.width, strip * rows + 1))
        alone = encoded(row, "TIFF", compression="group4")
        tags = Image.open(io.BytesIO(alone)).tag_v2
        first_row = bits_of(alone[tags[273][0] :][: tags[279][0]]) if strip else ""
        rest = bits_of(source[start : start + size]).removeprefix(first_row)
        at = joined.index(rest, at) + len(rest)
    assert np.array_equal(pikepdf.PdfImage(scan).as_pil_image(), image)


def test_a_profile_and_a_resolution_just_under_100(to_pdf):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    data = to_pdf(encoded(page().convert("RGB"), "PNG", icc_profile=profile, dpi=(100, 100)))
    document = pikepdf.open(io.BytesIO(data))
    assert document.pages[0].Resources.XObject.Scan.ColorSpace[1].read_bytes() == profile
    assert float(document.pages[0].MediaBox[2]) == pytest.approx(0.72 * page().width)


COMMANDS = [
    "q",
    "q",
    "Q",
    "2 0 0 2 5 5 cm",
    "0.5 g",
    "10 10 30 20 re f",
    "5 5 60 60 re W n",
    "BT 2 Tr 9 Tc 50 Tz ET",
]


@needs_poppler
@given(
    st.lists(st.sampled_from(COMMANDS), max_size=8),
    st.sampled_from([0, 90, 180, 270]),
    st.integers(0, 20),
)
def test_any_page_has_the_same_pixels_and_the_words_in_their_place(
    tmp_path, commands, rotation, crop
):
    document = pikepdf.new()
    sheet = document.add_blank_page(page_size=(120, 100))
    sheet.Contents = document.make_stream(" ".join(["q 20 60 9 9 re f Q", *commands]).encode())
    sheet.Rotate, sheet.CropBox = rotation, [crop, 0, 120, 100 - crop]
    (tmp_path / "a.pdf").write_bytes(original := saved(document))
    height, width = in_pdfium(original).shape
    word = Word("word", (10, 20, 60, 40), 1)
    data = render(
        [Page((Line("word", word.box, 1, (word,)),), width, height, str(tmp_path / "a.pdf"))], "pdf"
    )
    for show in (in_pdfium, in_poppler):
        assert np.array_equal(show(data), show(original))
    listing = subprocess.check_output(
        ["pdftotext", "-cropbox", "-bbox", "-", "-"], input=data, stderr=subprocess.DEVNULL
    )
    assert b'xMin="10.0' in listing or b'xMin="9.99' in listing


def with_image(pixels, size, data=None, **entries):
    document = pikepdf.new()
    sheet = document.add_blank_page(page_size=size)
    fields = {
        "Width": pixels.width,
        "Height": pixels.height,
        "BitsPerComponent": 8,
        "ColorSpace": Name.DeviceGray,
    }
    coding = Name.DCTDecode if data and data.startswith(b"\xff\xd8") else Name.FlateDecode
    image = document.make_stream(
        data or zlib.compress(pixels.tobytes()), Subtype=Name.Image, Filter=coding, **fields
    )
    sheet.Resources = Dictionary(XObject=Dictionary(A=image))
    sheet.Contents = document.make_stream(b"%f 0 0 %f 0 0 cm /A Do" % tuple(size))
    for name, value in entries.items():
        sheet[f"/{name}"] = value
    return saved(document)


@pytest.mark.parametrize(("scale", "entries"), [(9, {}), (1, {}), (0.02, {"UserUnit": 12})])
def test_a_scan_is_rendered_at_its_own_resolution(reader, scale, entries):
    found = reader.read(with_image(page(), [scale * side for side in page().size], **entries))
    assert ((found.width, found.height), found.text) == (page().size, reader.read(page()).text)


def test_a_page_without_a_scan_is_rendered_at_300_dpi_of_its_true_size(reader):
    document = pikepdf.new()
    document.add_blank_page(page_size=(7.2, 14.4)).UserUnit = 10
    found = reader.read(saved(document))
    assert (found.width, found.height) == (300, 600)


@pytest.mark.parametrize(
    "data",
    [zlib.compress(page().tobytes())[:5000], zlib.compress(bytes(9)), jpeg(page())[:5000]],
    ids=range(3),
)
def test_a_damaged_image_is_an_error(reader, data):
    with pytest.raises(ValueError, match="an image of the page is damaged"):
        reader.read(with_image(page(), (300, 150), data, CropBox=[5, 5, 290, 140]))


def test_a_tiffs_thumbnail_is_no_page(reader, to_pdf):
    small = page().reduce(4)
    small.encoderinfo = {"tiffinfo": {254: 1}}
    data = encoded(page(), "TIFF", save_all=True, append_images=[small, page(40)])
    assert [found.width for found in reader.read_many([data])] == [page().width, page(40).width]
    sheets = pikepdf.open(io.BytesIO(to_pdf(data)))
    assert [sheet.Resources.XObject.Scan.Width for sheet in sheets.pages] == [
        page().width,
        page(40).width,
    ]


def test_a_faxs_boxes_are_in_its_own_pixels(reader):
    squeezed, square = reader.read(fax()), reader.read(page())
    assert squeezed.height == square.height // 2
    boxes = [[line.box for line in found.lines] for found in (squeezed, square)]
    np.testing.assert_allclose(np.multiply(boxes[0], [1, 2, 1, 2]), boxes[1], atol=6)


def test_the_shared_documents(data, hwrc_command, tmp_path):
    result = hwrc_command(
        "read", data / "documents", "--format", "pdf", "--format", "text", "-o", tmp_path
    )
    assert [
        name in result.stderr for name in ("bad-middle-page.pdf, page 2", "damaged-image.pdf")
    ] == [True] * 2
    assert (result.stderr.count("\n"), len(list(tmp_path.glob("*.pdf")))) == (4, 16)
    for path in tmp_path.glob("*.pdf"):
        shown = in_pdfium(path.read_bytes())
        assert 0.001 < (np.abs(shown - np.median(shown)) > 60).mean() < 0.2, path
        if not path.name.startswith(("typed", "declared", "has-our")):
            assert words_of(path.read_bytes()).count("apples") == 1, path


@pytest.mark.slow
def test_the_ocrmypdf_plugin(tmp_path):
    page().rotate(90, expand=True).save(tmp_path / "a.pdf", resolution=200)
    options = [
        "--plugin",
        "hwrc.ocrmypdf",
        "--rotate-pages",
        "--output-type",
        "pdf",
        "-l",
        "eng",
        "-O",
        "0",
    ]
    command = [sys.executable, "-m", "ocrmypdf", *options, "--sidecar", "a.txt", "a.pdf", "b.pdf"]
    subprocess.run(command, cwd=tmp_path, check=True)
    data = (tmp_path / "b.pdf").read_bytes()
    assert (tmp_path / "a.txt").read_text().split() == words_of(data) == " ".join(LINES).split()
    assert pypdfium2.PdfDocument(data)[0].get_rotation() == 90
