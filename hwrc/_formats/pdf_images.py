"""Makes a PDF's page of an image, with no loss. What PDF can hold as it is stored goes in so."""

import io
import zlib
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from hwrc import _core
from hwrc._images.fax import strips_of
from hwrc._images.metadata import bare_jpeg, bare_jpeg_2000
from hwrc._images.orientation import axes_of
from hwrc._images.pixels import (
    decoding,
    grey_pixels,
    open_with_pillow,
    orientation_of,
    page_frames,
    paper_under,
    resolution_of,
)

_USUAL_DPI = 300
_CAMERA_DPI = (72, 96)  # Cameras and screens say these, whatever they show.
_SHORTEST_SIDE, _LONGEST_SIDE = 3, 14_400  # Points. Viewers refuse other pages.
_COLOUR_SPACES = {"1": "Gray", "L": "Gray", "RGB": "RGB", "CMYK": "CMYK"}
_PHOTOMETRIC, _STRIP_OFFSETS, _ROWS_A_STRIP = 262, 273, 278


class Placed(NamedTuple):
    page: Any
    from_pixels: np.ndarray  # [3, 2], as PDF writes a matrix: from the image that was read.


def numbers(matrix: np.ndarray) -> str:
    return " ".join(f"{value:.7f}".rstrip("0").rstrip(".") for value in matrix.ravel())


class ImageFile:
    """A TIFF finds a frame by walking through those before it, so it is opened once for all."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        with decoding():
            self._image = open_with_pillow(data, decodes=False)
            self._frames = page_frames(self._image)

    def page(self, number: int) -> Image.Image:
        self._image.seek(self._frames[number - 1])
        return self._image


def add_image_page(document: Any, file: ImageFile, number: int) -> Placed:
    import pikepdf

    with decoding():
        image = file.page(number)
        dpi, profile = _dpi(image), image.info.get("icc_profile")
        stream, orientation = _stream_of(document, file.data, image)
    _set_profile(document, stream, profile)
    size = np.array([int(stream.Width), int(stream.Height)])
    if orientation > 4:
        size = size[::-1]
    points = 72 * size / dpi
    points *= max(min(1, _LONGEST_SIDE / points.max()), _SHORTEST_SIDE / points.min())
    width, height = np.clip(points, _SHORTEST_SIDE, _LONGEST_SIDE).tolist()

    # An image fills the unit square, with its first row at the top.
    flip = np.array([1, -1])
    linear = axes_of(orientation) * flip[:, None] * flip * [width, height]
    matrix = np.vstack([linear, ([width, height] - linear.sum(axis=0)) / 2])
    sheet = document.add_blank_page(page_size=(width, height))
    sheet.Resources = pikepdf.Dictionary(XObject=pikepdf.Dictionary(Scan=stream))
    sheet.Contents = document.make_stream(f"q {numbers(matrix)} cm /Scan Do Q".encode())
    return Placed(sheet, np.array([[width / size[0], 0], [0, -height / size[1]], [0, height]]))


def _dpi(image: Image.Image) -> np.ndarray:
    """Across and down, as the image is shown."""
    dpi = np.array(resolution_of(image))
    is_believable = 50 <= dpi.min() <= dpi.max() <= 9600 and round(dpi.max()) not in _CAMERA_DPI
    return dpi if is_believable else dpi * _USUAL_DPI / dpi.max()


def _stream_of(document: Any, data: bytes, image: Any) -> tuple[Any, int]:
    """The image, and the EXIF orientation that it is to be shown in."""
    from pikepdf import Dictionary, Name

    def stream(data: bytes, coding: str, image: Image.Image, **more: Any) -> Any:
        return document.make_stream(
            data,
            Type=Name.XObject,
            Subtype=Name.Image,
            Width=image.width,
            Height=image.height,
            ColorSpace=Name(f"/Device{_COLOUR_SPACES[image.mode]}"),
            BitsPerComponent=1 if image.mode == "1" else 8,
            Filter=Name(coding),
            **more,
        )

    if image.format in ("JPEG", "MPO"):
        stored = _core.Picture.from_jpeg(data, None)
        # PDF's viewers have no decoder for these two.
        if stored.foreign_kind not in ("arithmetic-coded", "lossless"):
            is_inverted = image.mode == "CMYK" and "adobe" in image.info  # Adobe stores inks so.
            inks = {"Decode": [1, 0] * 4} if is_inverted else {}
            return stream(bare_jpeg(data), "/DCTDecode", image, **inks), stored.shape[2]
    if image.format == "JPEG2000" and image.mode in ("L", "RGB"):
        return stream(bare_jpeg_2000(data), "/JPXDecode", image), 1
    if image.info.get("compression") == "group4":
        code, image, is_inverted = _group_4(data, image)
        fax = Dictionary(K=-1, Columns=image.width, Rows=image.height, BlackIs1=is_inverted)
        return stream(code, "/CCITTFaxDecode", image, DecodeParms=fax), 1
    shown = _opaque(image)
    return stream(zlib.compress(shown.tobytes()), "/FlateDecode", shown), orientation_of(image)


def _group_4(data: bytes, image: Any) -> tuple[bytes, Image.Image, bool]:
    """The image's code as one strip, which is all that PDF takes.

    Several strips are joined by coding the pixels again. Group 4 leaves a coder no choices, so that
    gives the stored bits of every row but a strip's first, which now refers to the row above it.
    An image for each strip would show seams. A turned TIFF is coded again as it is shown.
    """
    if len(image.tag_v2.get(_STRIP_OFFSETS, ())) != 1 or orientation_of(image) != 1:
        file, pixels = io.BytesIO(), Image.frombytes("1", image.size, image.tobytes())
        pixels.save(file, "TIFF", compression="group4", tiffinfo={_ROWS_A_STRIP: pixels.height})
        data = file.getvalue()
        image = open_with_pillow(data)
    return next(strips_of(image, data)), image, image.tag_v2.get(_PHOTOMETRIC) == 1


def _opaque(image: Image.Image) -> Image.Image:
    """Flattens transparency onto the background that recognition used."""
    if image.mode.startswith(("I", "F")):
        return Image.fromarray(grey_pixels(image))
    if image.has_transparency_data:
        rgba = image.convert("RGBA")
        level = paper_under(np.asarray(rgba.convert("L")), np.asarray(rgba.getchannel("A")))
        shown = Image.alpha_composite(
            Image.new("RGBA", image.size, (level, level, level, 255)), rgba
        )
        return shown.convert("L" if image.mode in ("L", "LA") else "RGB")
    if image.mode == "LAB":
        return image.getchannel("L")
    return image if image.mode in _COLOUR_SPACES else image.convert("RGB")


def _set_profile(document: Any, stream: Any, profile: object) -> None:
    from pikepdf import Array, Name

    space, channels = {
        "/DeviceGray": (b"GRAY", 1),
        "/DeviceRGB": (b"RGB ", 3),
        "/DeviceCMYK": (b"CMYK", 4),
    }[str(stream.ColorSpace)]
    # A grey scan often has the profile of its colour original, which a viewer would refuse.
    if isinstance(profile, bytes) and profile[16:20] == space and stream.BitsPerComponent == 8:
        icc = document.make_stream(profile, N=channels, Alternate=stream.ColorSpace)
        stream.ColorSpace = Array([Name.ICCBased, icc])
