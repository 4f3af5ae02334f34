"""A PDF is read as a viewer shows it."""

import io
import zlib

import numpy as np
import pikepdf
import pypdfium2
import pytest
from samples import encoded, page

from hwrc._images.pdf import PdfFile, StoredJpeg
from hwrc._images.pictures import open_document

W, H = page(30).size
WHOLE = f"{W} 0 0 {H} 0 0 cm"
# A page's entries and its drawing, and whether the JPEG can be taken as it is stored.
CASES = {
    "plain": ({}, WHOLE, True),
    "turned": ({"/Rotate": 270}, WHOLE, True),
    "mirrored and turned": ({"/Rotate": 90}, f"-{W} 0 0 {H} {W} 0 cm", True),
    "on its side": ({"/MediaBox": [0, 0, H, W]}, f"0 {W} -{H} 0 {H} 0 cm", True),
    "a clip that cuts nothing": ({}, f"0 0 {W} {H} re W n {WHOLE}", True),
    "cropped": ({"/CropBox": [0, 0, W, H / 2]}, WHOLE, False),
    "cropped and turned": ({"/CropBox": [W / 2, 0, W, H], "/Rotate": 90}, WHOLE, False),
    "off the page": ({}, f"{W} 0 0 {H} 0 {H / 2} cm", False),
    "clipped": ({}, f"0 0 {W} {H / 2} re W n {WHOLE}", False),
    "clipped by a triangle": ({}, f"0 0 m {W} 0 l 0 {H} l h W n {WHOLE}", False),
    "askew": ({}, f"{0.8 * W} {0.08 * W} {-0.08 * H} {0.8 * H} 40 0 cm", False),
    "stretched": ({"/MediaBox": [0, 0, W, 2 * H]}, f"{W} 0 0 {2 * H} 0 0 cm", False),
}


def pdf(entries, drawing, change=lambda image: None):
    document, file = pikepdf.open(io.BytesIO(encoded(page(30), "PDF"))), io.BytesIO()
    sheet = document.pages[0]
    ((name, image),) = sheet.Resources.XObject.items()
    change(image)
    sheet.Contents = document.make_stream(f"{drawing} {name} Do".encode())
    for key, value in entries.items():
        sheet[key] = value
    document.save(file, stream_decode_level=pikepdf.StreamDecodeLevel.none)
    return file.getvalue()


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_picture_is_what_a_viewer_shows(name):
    entries, drawing, stored = CASES[name]
    data = pdf(entries, drawing)
    shown = np.asarray(pypdfium2.PdfDocument(data)[0].render(grayscale=True).to_pil().reduce(4))
    picture = open_document(data).only_page()
    assert picture.width / picture.height == pytest.approx(shown.shape[1] / len(shown), rel=0.03)
    found = picture.source(1).preview(*shown.shape[::-1])
    assert np.corrcoef(found.ravel(), shown.ravel())[0, 1] > 0.75
    assert isinstance(PdfFile(data).page(0), StoredJpeg) == stored


@pytest.mark.slow
def test_a_jpeg_that_is_packed_again_is_not_unpacked_by_us():
    def pack(image):
        filters = [pikepdf.Name.FlateDecode, pikepdf.Name.DCTDecode]
        image.write(zlib.compress(image.read_raw_bytes()), filter=filters)

    assert isinstance(PdfFile(pdf({}, WHOLE, pack)).page(0), np.ndarray)
