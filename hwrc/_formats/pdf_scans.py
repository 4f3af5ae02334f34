"""Puts a source's pages into a PDF, with no loss: a JPEG as stored, and a PDF's page whole."""

import contextlib
import io
import zlib
from typing import Any, NamedTuple

import numpy as np

from hwrc._images.orientation import axes_of
from hwrc._images.pdf import PdfFile
from hwrc._images.pictures import Picture, is_jpeg, is_pdf
from hwrc._images.pixels import decoding, grey_pixels, open_with_pillow, orientation_of
from hwrc._results import Page

_USUAL_DPI = 300
_LONGEST_SIDE = 14_400  # Points. Viewers refuse larger pages.
_COLOUR_SPACES = {
    "1": "/DeviceGray",
    "L": "/DeviceGray",
    "RGB": "/DeviceRGB",
    "CMYK": "/DeviceCMYK",
}
_CLOCKWISE = {0: 1, 90: 6, 180: 3, 270: 8}  # As EXIF orientations.


class Placed(NamedTuple):
    page: Any
    from_pixels: np.ndarray  # [3, 2], as PDF writes a matrix: from the image that was read.
    rotation: int  # By which a viewer turns the page clockwise.


def numbers(matrix: np.ndarray) -> str:
    return " ".join(f"{value:.5f}" for value in matrix.ravel())


class Scans:
    """One source file. `open_files` must stay open until `document` is saved."""

    def __init__(self, document: Any, data: bytes, open_files: contextlib.ExitStack) -> None:
        import pikepdf

        self._document, self._data = document, data
        self._shown = PdfFile(data) if is_pdf(data) else None
        if self._shown:
            try:
                self._source = open_files.enter_context(pikepdf.open(io.BytesIO(data)))
            except (pikepdf.PdfError, pikepdf.PasswordError) as error:
                raise ValueError(f"its pages cannot be copied: {error}") from None

    def add_page(self, page: Page) -> Placed:
        size = np.array([page.width, page.height])
        if self._shown is None:
            return self._add_image(page.number - 1, size)
        (left, bottom, right, top), rotation = self._shown.extent(page.number - 1)
        self._document.pages.append(self._source.pages[page.number - 1])
        # Back from the turned view, and then from y running down to y running up.
        linear = axes_of(_CLOCKWISE[rotation]).T * [right - left, bottom - top] / size[:, None]
        centre = np.array([left + right, bottom + top]) / 2
        matrix = np.vstack([linear, centre - size / 2 @ linear])
        return Placed(self._document.pages[-1], matrix, rotation)

    def _add_image(self, index: int, size: np.ndarray) -> Placed:
        import pikepdf

        with decoding():
            image = open_with_pillow(self._data)
            image.seek(index)
            if is_jpeg(self._data):
                stream, orientation = self._jpeg(image), Picture.from_jpeg(self._data).orientation
            else:
                stream, orientation = self._pixels(image), orientation_of(image)
        dpi = float(image.info.get("dpi", [0])[0])
        # Cameras say 72 or 96, whatever they show.
        scale = min(72 / (dpi if 100 <= dpi <= 4800 else _USUAL_DPI), _LONGEST_SIDE / size.max())
        width, height = (max(scale, 3 / size.min()) * size).tolist()

        # An image fills the unit square, with its first row at the top.
        flip = np.array([1, -1])
        linear = axes_of(orientation) * flip[:, None] * flip * [width, height]
        matrix = np.vstack([linear, ([width, height] - linear.sum(axis=0)) / 2])
        sheet = self._document.add_blank_page(page_size=(width, height))
        sheet.Resources = pikepdf.Dictionary(XObject=pikepdf.Dictionary(Scan=stream))
        sheet.Contents = self._document.make_stream(f"{numbers(matrix)} cm /Scan Do".encode())
        step = width / size[0]
        return Placed(sheet, np.array([[step, 0], [0, -step], [0, height]]), 0)

    def _jpeg(self, image: Any) -> Any:
        stream = self._stream(self._data, image, "/DCTDecode")
        if image.mode == "CMYK" and "adobe" in image.info:  # Adobe stores the inks inverted.
            stream.Decode = [1, 0] * 4
        return stream

    def _pixels(self, image: Any) -> Any:
        from PIL import Image

        if image.mode.startswith(("I", "F")):
            image = Image.fromarray(grey_pixels(image))
        elif image.mode not in _COLOUR_SPACES or image.has_transparency_data:
            white = Image.new("RGBA", image.size, "white")
            image = Image.alpha_composite(white, image.convert("RGBA")).convert("RGB")
        return self._stream(zlib.compress(image.tobytes()), image, "/FlateDecode")

    def _stream(self, data: bytes, image: Any, coding: str) -> Any:
        from pikepdf import Name

        return self._document.make_stream(
            data,
            Type=Name.XObject,
            Subtype=Name.Image,
            Width=image.width,
            Height=image.height,
            ColorSpace=Name(_COLOUR_SPACES[image.mode]),
            BitsPerComponent=1 if image.mode == "1" else 8,
            Filter=Name(coding),
        )
