"""Whatever Pillow or numpy holds, as 8-bit grey pixels on opaque paper."""

import contextlib
import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from hwrc._core import MAX_PIXELS

_ORIENTATION_TAG = 0x0112
_SUBFILE_TYPE, _OLD_SUBFILE_TYPE = 254, 255
_REDUCED_OR_MASK = 0b101
_MOST_STRETCH = 5  # Resolutions that differ by more are a mistake in the file.
# Formats that hold a raster. Pillow would also hand EPS to Ghostscript.
_FORMATS = ("JPEG", "PNG", "TIFF", "WEBP", "BMP", "GIF", "JPEG2000", "PPM", "AVIF", "HEIF", "JXL")


def open_with_pillow(data: bytes, decodes: bool = True) -> Image.Image:
    """Unless it `decodes`, a JPEG is not held to Pillow's limit, which is lower than ours."""
    if not decodes and data.startswith(b"\xff\xd8"):
        from PIL.JpegImagePlugin import JpegImageFile

        with decoding():
            return JpegImageFile(io.BytesIO(data))
    if data[4:8] == b"ftyp" and data[8:12] not in (b"avif", b"avis"):
        try:
            import pillow_heif
        except ModuleNotFoundError:
            raise ValueError("HEIC needs Pillow's plug-in: pip install pillow-heif") from None
        pillow_heif.register_heif_opener()
    Image.init()
    with decoding():
        try:
            return Image.open(io.BytesIO(data), formats=[f for f in _FORMATS if f in Image.OPEN])
        except UnidentifiedImageError:
            if data.startswith((b"\xff\x0a", b"\0\0\0\x0cJXL ")):
                raise ValueError(
                    "JPEG XL needs Pillow's plug-in: pip install pillow-jxl-plugin, and import "
                    "pillow_jxl"
                ) from None
            raise ValueError("not an image, or one whose header is damaged") from None


@contextlib.contextmanager
def decoding() -> Iterator[None]:
    """Pillow's decoders raise many kinds of exception. All of them mean a bad file."""
    try:
        yield
    except ValueError:
        raise
    except Image.DecompressionBombError as error:
        raise ValueError(f"too large: {error}") from None
    except Exception as error:
        raise ValueError(f"truncated or corrupt image: {error}") from None


def orientation_of(image: Image.Image) -> int:
    """After loading: Pillow turns a TIFF itself, and then drops the tag."""
    with decoding():
        orientation = image.getexif().get(_ORIENTATION_TAG)
    return orientation if isinstance(orientation, int) and 1 <= orientation <= 8 else 1


def page_frames(image: Any) -> list[int]:
    """The frames that are pages. Other formats' frames are animation, depth maps or thumbnails."""
    if image.format != "TIFF":
        return [0]
    pages = []
    for index in range(image.n_frames):
        image.seek(index)
        tags = image.tag_v2
        if not tags.get(_SUBFILE_TYPE, 0) & _REDUCED_OR_MASK and tags.get(_OLD_SUBFILE_TYPE) != 2:
            pages.append(index)
    return pages or [0]


def resolution_of(image: Any) -> tuple[float, float]:
    """Dots an inch across and down, as it is shown. Without a unit, only their ratio is right."""
    given = image.info.get("dpi") or image.info.get("resolution") or image.info.get("aspect")
    given = given or image.info.get("jfif_density") or (1, 1)
    across, down = (round(float(value), 2) for value in given)
    if not (0 < across < math.inf and 1 / _MOST_STRETCH < down / across < _MOST_STRETCH):
        across = down = across if 0 < across < math.inf else 1
    return (down, across) if orientation_of(image) > 4 else (across, down)


def grey_pixels(image: Image.Image) -> NDArray[np.uint8]:
    check_size(*image.size)
    with decoding():
        if image.mode.startswith(("I", "F")):
            return grey_array(np.asarray(image))
        if image.has_transparency_data:
            rgba = image.convert("RGBA")
            return _on_paper(np.asarray(rgba.convert("L")), np.asarray(rgba.getchannel("A")))
        return np.asarray(image.getchannel("L") if image.mode == "LAB" else image.convert("L"))


def grey_array(array: NDArray[Any]) -> NDArray[np.uint8]:
    """[H, W] or [H, W, 1 to 4]: grey, grey and alpha, RGB or RGBA."""
    if array.ndim == 3 and array.shape[2] == 1:
        array = array[..., 0]
    if not (array.ndim == 2 or (array.ndim == 3 and 2 <= array.shape[2] <= 4)):
        raise ValueError(f"an image is [H, W] or [H, W, 1 to 4 channels], not {list(array.shape)}")
    if array.dtype.kind not in "buif":
        raise ValueError(f"an image holds numbers, not {array.dtype}")
    check_size(array.shape[1], array.shape[0])
    if array.dtype != np.uint8:
        array = _to_8_bits(array)
    return array if array.ndim == 2 else grey_pixels(Image.fromarray(array))


def check_size(width: int, height: int) -> None:
    if width * height == 0:
        raise ValueError(f"the image is empty: {width} x {height} pixels")
    if width * height > MAX_PIXELS:
        raise ValueError(
            f"{width} x {height} pixels; the limit is {MAX_PIXELS // 10**6} megapixels"
        )


def _to_8_bits(array: NDArray[Any]) -> NDArray[np.uint8]:
    """White is the next of 1, 255, 1023, 4095 and 65535 that the values reach up to."""
    low, high = min(0.0, float(array.min())), float(array.max())
    if not np.isfinite(high - low):
        raise ValueError("the image holds NaN or infinity")
    white = next((top for top in (1, 255, 1023, 4095, 65535) if high <= top), high)
    white = high if 1 < high < 16 else white
    scaled: NDArray[np.floating] = (array.astype(np.float32) - low) * (255 / (white - low)) + 0.5
    return scaled.astype(np.uint8)


def paper_under(grey: NDArray[np.uint8], alpha: NDArray[np.uint8]) -> int:
    """The paper is white, or black if all that shows of the image is light."""
    shown = grey[alpha > alpha.max() // 2]
    return 0 if shown.size and shown.min() > 160 else 255


def _on_paper(grey: NDArray[np.uint8], alpha: NDArray[np.uint8]) -> NDArray[np.uint8]:
    if alpha.min() == 255:
        return grey
    paper = Image.new("L", grey.shape[::-1], paper_under(grey, alpha))
    paper.paste(Image.fromarray(grey), mask=Image.fromarray(alpha))
    return np.asarray(paper)
