"""Opens paths, bytes, arrays and PIL images as pages that the canvas can draw from."""

import hashlib
import itertools
import math
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hwrc import _core
from hwrc._files.folders import open_regular
from hwrc._images.coefficients import Buffer, foreign_pixels
from hwrc._images.metadata import first_scan_at
from hwrc._images.orientation import axes_of, orientation_with
from hwrc._runtime.checks import naming
from hwrc._runtime.threads import BadInput, ForkSafeLock, catching

IMAGE_SUFFIXES = frozenset(
    ".jpg .jpeg .jpe .jfif .png .tif .tiff .webp .bmp .gif .dib .jp2 .jpf .jpx .j2k .j2c .jpc "
    ".pnm .pbm .pgm .ppm .avif .heic .heif .jxl .pdf".split()
)
_SIGNATURES = re.compile(
    rb"\xff\xd8\xff|\x89PNG|II[*+]\0|MM\0[*+]|%PDF-|GIF8[79]a|RIFF....WEBP|BM....\0\0\0\0|P[1-6]\s+[\d#]"
    rb"|\0\0\0\x0c(jP |JXL) |\xff\x4f\xff\x51|....ftyp(avif|hei[cx]|mif1)",
    re.DOTALL,
)
PAGE_STEP = 3.3  # The usual pixels of a page at 300 dpi to one of a canvas.
_MAX_FILE_BYTES = 4 << 30
_MOST_COLOUR_PIXELS = 80_000_000
_LEAST_STRETCH = 0.1  # Pixels that are nearer to square than this read as well as they are.


# A larger file is opened on its own, so a list of them is never in memory together.
_SMALL_FILE_BYTES = 256 << 10
_FILES_A_CALL = 32


class Picture:
    """One view of an image. src_cpp/normalisation/picture.h says how much of a JPEG it decodes."""

    pixel_size: tuple[float, float] = (1, 1)  # A fax's pixels are twice as tall as they are wide.
    colours: Any = None  # This is the Pillow image or the array that it was made from, if any.

    def __init__(self, stored: _core.Picture | np.ndarray, orientation: int = 1) -> None:
        """`orientation` is for pixels."""
        if isinstance(stored, np.ndarray):
            stored = _core.Picture.from_pixels(stored, orientation)
        self.native = stored
        self.width, self.height, self.orientation = self.native.shape

    @classmethod
    def from_jpeg(cls, data: bytes, orientation: int | None = None) -> "Picture":
        native = _core.Picture.from_jpeg(data, orientation)
        if kind := native.foreign_kind:
            return cls(foreign_pixels(kind, data), native.shape[2])
        return cls(native)

    @property
    def box(self) -> tuple[int, int, int, int]:
        return 0, 0, self.width, self.height

    def digest(self) -> str:
        """Identifies what it shows, in whatever file that is stored. Metadata does not count."""
        stored = self.native.stored().data
        content = stored[first_scan_at(stored) :] if self.native.is_jpeg else stored
        shape = f"{self.width}x{self.height} {self.orientation}"
        return f"{shape} {hashlib.sha256(content).hexdigest()[:32]}"

    def by_colour(self) -> "Picture | None":
        """Returns it with ink told from paper by colour, unless grey does that as well."""
        from PIL import Image

        from hwrc._images.colour import by_colour
        from hwrc._images.pixels import decoding, open_with_pillow

        image = self.colours
        if self.native.is_jpeg and self.width * self.height <= _MOST_COLOUR_PIXELS:
            image = open_with_pillow(self.native.stored().tobytes())
        with decoding():
            image = Image.fromarray(image) if isinstance(image, np.ndarray) else image
            grey = None if image is None else by_colour(image)
        return None if grey is None else Picture(grey, self.orientation)

    def oriented(self, orientation: int) -> "Picture":
        """Another view of the stored image: as if its EXIF orientation were this one."""
        return (
            self if orientation == self.orientation else Picture(self.native.oriented(orientation))
        )

    def no_finer_than(self, step: float) -> "Picture":
        """A view that takes this step to be fine enough, and so never decodes again."""
        return Picture(self.native.no_finer_than(step))

    def transformed(self, axes: np.ndarray) -> "Picture":
        """Turned by quarters or mirrored, at no cost. `axes` are where this view's then point."""
        orientation = orientation_with(axes_of(self.orientation) @ axes)
        assert orientation is not None
        return self.oriented(orientation)

    def as_stored(self) -> "Picture":
        return self.oriented(1)

    def from_stored(self, points: np.ndarray) -> np.ndarray:
        """Takes [N, 2] points of the stored image to this view."""
        axes = axes_of(self.orientation)
        moved: np.ndarray = points @ axes + (axes.sum(axis=0) < 0) * [self.width, self.height]
        return moved

    def reduced(self, step: float, decoded_for: float = math.inf, threads: int = 1) -> np.ndarray:
        """Grey pixels, one for every `step` of its own. `decoded_for` is a finer step that is
        going to be needed, so that a JPEG is decoded once for both."""
        return _core.reduced(self.native, step, decoded_for, threads)

    def sufficient_source(self, step: float) -> _core.Source:
        """As `source`, but what is decoded will do unless it is much too coarse."""
        return self.native.sufficient_source(step)

    def source(self, step: float) -> _core.Source:
        """The image, fine enough to be sampled every `step` pixels."""
        return self.native.source(step)


class Document(NamedTuple):
    """A source's pages, each to be opened by calling it."""

    name: str
    pages: list[Callable[[], Picture]]

    def only_page(self) -> Picture:
        with naming(self.name):
            if len(self.pages) != 1:
                raise ValueError(f"it has {len(self.pages)} pages; read_many gives each of them")
            return self.pages[0]()

    def page(self, number: int | None) -> Picture:
        """`number` counts from 1, and None asks for the only page."""
        if number is None:
            return self.only_page()
        with naming(self.name):
            if number > len(self.pages):
                raise ValueError(f"it has no page {number}")
            return self.pages[number - 1]()


def open_documents(
    sources: Iterable[Any], is_preloaded: bool = True
) -> Iterator[Document | BadInput]:
    """There is one for each source. Small JPEG files are read many to a call, without the GIL.

    Sources that are not `is_preloaded` may be slow to come, so none is taken before its turn.
    """
    waiting, attempt = iter(sources), catching(open_document)
    while group := list(itertools.islice(waiting, _FILES_A_CALL if is_preloaded else 1)):
        # A picture keeps what has been decoded of it, so each must leave the list in its turn.
        opened = _core.open_jpegs(group, _SMALL_FILE_BYTES)
        for source in group:
            if (native := opened.pop(0)) is None:
                yield attempt(source)
            else:
                name = "<bytes>" if isinstance(source, bytes) else os.fsdecode(source)
                yield Document(name, [partial(Picture, native)])


def open_document(source: Any) -> Document:
    if isinstance(source, str | os.PathLike):
        name = os.fsdecode(source)
        with naming(name):
            if os.path.getsize(source) > _MAX_FILE_BYTES:
                raise ValueError(f"the file is larger than {_MAX_FILE_BYTES >> 30} GB, the limit")
            return Document(name, _pages_of_file(Path(name).read_bytes()))
    if isinstance(source, Buffer):
        with naming("<bytes>"):
            return Document("<bytes>", _pages_of_file(bytes(source)))
    if isinstance(source, np.ndarray):
        return Document("<array>", [partial(_from_array, source)])
    if "PIL.Image" in sys.modules and isinstance(source, sys.modules["PIL.Image"].Image):
        return Document(
            getattr(source, "filename", "") or "<image>", [partial(from_pillow, source)]
        )
    raise ValueError(
        f"source must be a path, bytes, a numpy array or a PIL image, not {type(source).__name__}"
    )


def looks_like_an_image(path: Path) -> bool:
    """Tells from a file's first bytes, for those whose name does not say."""
    with open_regular(path) as file:
        return bool(_SIGNATURES.match(file.read(32)))


def is_jpeg(data: bytes) -> bool:
    return data.startswith(b"\xff\xd8")


def is_pdf(data: bytes) -> bool:
    return not is_jpeg(data) and b"%PDF-" in data[:1024]


def _pages_of_file(data: bytes) -> list[Callable[[], Picture]]:
    """The kind is told from the content, because extensions are often wrong."""
    if not data:
        raise ValueError("the file is empty")
    if is_jpeg(data):
        return [partial(Picture.from_jpeg, data)]
    if is_pdf(data):
        return _pages_of_pdf(data)
    from hwrc._images.fax import check_tiff
    from hwrc._images.pixels import decoding, open_with_pillow, page_frames

    image, lock = open_with_pillow(data), ForkSafeLock()

    def frame(index: int) -> Picture:
        with lock, decoding():
            image.seek(index)
            check_tiff(image, data)
            return from_pillow(image)

    with decoding():
        return [partial(frame, index) for index in page_frames(image)]


def _pages_of_pdf(data: bytes) -> list[Callable[[], Picture]]:
    from hwrc._images.pdf import PdfFile

    file = PdfFile(data)

    def page(index: int) -> Picture:
        shown = file.page(index)
        return Picture(shown) if isinstance(shown, np.ndarray) else Picture.from_jpeg(*shown)

    return [partial(page, index) for index in range(file.count)]


def from_pillow(image: Any) -> Picture:
    from hwrc._images.pixels import decoding, grey_pixels, orientation_of, resolution_of

    with decoding():
        across, down = resolution_of(image)  # Loading a TIFF drops the tag that turns it.
    picture = Picture(grey_pixels(image), orientation_of(image))
    if abs(across / down - 1) > _LEAST_STRETCH:
        picture.pixel_size = max(down / across, 1), max(across / down, 1)
    elif image.mode != "L" and image.mode != "1":
        # The image of a file with several pages moves on to the next.
        picture.colours = image.copy() if getattr(image, "is_animated", False) else image
    return picture


def _from_array(array: np.ndarray) -> Picture:
    if array.dtype == np.uint8 and array.ndim == 2 and 0 < array.size <= _core.MAX_PIXELS:
        return Picture(array)  # This needs no import of Pillow.
    from hwrc._images.pixels import grey_array

    picture = Picture(grey_array(array))
    if array.dtype == np.uint8 and array.shape[2:] == (3,):
        picture.colours = array
    return picture
