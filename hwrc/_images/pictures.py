"""Opens paths, bytes, arrays and PIL images as pages that the canvas can draw from."""

import copy
import math
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hwrc import _core
from hwrc._checks import naming
from hwrc._images.coefficients import Buffer, foreign_pixels
from hwrc._images.orientation import axes_of, orientation_with

IMAGE_SUFFIXES = frozenset(
    ".jpg .jpeg .jpe .jfif .png .tif .tiff .webp .bmp .gif .jp2 .pbm .pgm .ppm .avif .heic .heif "
    ".jxl .pdf".split()
)
PAGE_STEP = 3.3  # The usual pixels of a page at 300 dpi to one of a canvas.
_MAX_FILE_BYTES = 4 << 30


@dataclass
class _Decoded:
    """The finest coefficients decoded so far, which all views of a JPEG file share."""

    keep: int = 0
    planes: np.ndarray | None = None


class Picture:
    """One image. JPEG coefficients are decoded only as far up in frequency as is asked for."""

    def __init__(self, stored: _core.JpegFile | np.ndarray, orientation: int = 1) -> None:
        self._stored, self.orientation = stored, orientation
        self._decoded = _Decoded()
        self._source: _core.Source | None = None
        self._keep = 0
        self._finest_step = 0.0
        if isinstance(stored, np.ndarray):
            self._source, self._keep = _core.Source.from_pixels(stored, orientation), 8
            size = stored.shape[1], stored.shape[0]
        else:
            size = stored.width, stored.height
        self.width: int
        self.height: int
        self.width, self.height = size[::-1] if orientation >= 5 else size

    @classmethod
    def from_jpeg(cls, data: bytes, orientation: int | None = None) -> "Picture":
        file = _core.JpegFile(data)
        stored = foreign_pixels(file, data) if file.foreign_kind else file
        return cls(stored, orientation or file.orientation)

    @property
    def box(self) -> tuple[int, int, int, int]:
        return 0, 0, self.width, self.height

    def oriented(self, orientation: int) -> "Picture":
        """Another view of the stored image: as if its EXIF orientation were this one."""
        if orientation == self.orientation:
            return self
        view = Picture(self._stored, orientation)
        view._decoded, view._finest_step = self._decoded, self._finest_step
        return view

    def no_finer_than(self, step: float) -> "Picture":
        """A view that takes this step to be fine enough, whatever it is asked for. It decodes
        what it needs now and never again, so threads may share it."""
        view = copy.copy(self)
        view._finest_step = step
        view.sufficient_source(step)
        return view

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
        width, height = (max(1, round(side / step)) for side in (self.width, self.height))
        return self.sufficient_source(min(step, decoded_for)).preview(width, height, threads)

    def sufficient_source(self, step: float) -> _core.Source:
        """As `source`, but what is decoded will do unless it is much too coarse."""
        step = max(step, self._finest_step)
        if self._source is not None and self._keep >= min(8, 5 / step):
            return self._source
        return self.source(step)

    def source(self, step: float) -> _core.Source:
        """The image, fine enough to be sampled every `step` pixels."""
        # Sampling resolves 8 / step of a block's frequencies, and its filter passes some more.
        keep = min(8, max(2, int(-(-13 // step))))
        if keep > self._keep and isinstance(file := self._stored, _core.JpegFile):
            decoded = self._decoded
            if keep > decoded.keep:
                decoded.planes, decoded.keep = file.decode_compact(keep), keep
            assert decoded.planes is not None
            self._source = _core.Source.from_planes(
                decoded.planes, file.width, file.height, self.orientation
            )
            self._keep = decoded.keep
        assert self._source is not None
        return self._source


@dataclass(frozen=True)
class Document:
    """A source's pages, each to be opened by calling it."""

    name: str
    pages: list[Callable[[], Picture]]

    def only_page(self) -> Picture:
        with naming(self.name):
            if len(self.pages) != 1:
                raise ValueError(f"it has {len(self.pages)} pages; read_many gives each of them")
            return self.pages[0]()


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


def is_jpeg(data: bytes) -> bool:
    return data.startswith(b"\xff\xd8")


def is_pdf(data: bytes) -> bool:
    return not is_jpeg(data) and b"%PDF-" in data[:1024]


def _pages_of_file(data: bytes) -> list[Callable[[], Picture]]:
    """By content: extensions lie."""
    if not data:
        raise ValueError("the file is empty")
    if is_jpeg(data):
        return [partial(Picture.from_jpeg, data)]
    if is_pdf(data):
        return _pages_of_pdf(data)
    from threading import Lock

    from hwrc._images.pixels import decoding, open_with_pillow

    image, lock = open_with_pillow(data), Lock()

    def frame(index: int) -> Picture:
        with lock, decoding():
            image.seek(index)
            return from_pillow(image)

    with decoding():  # Other formats' frames are animation, depth maps or thumbnails.
        count = getattr(image, "n_frames", 1) if image.format == "TIFF" else 1
    return [partial(frame, index) for index in range(count)]


def _pages_of_pdf(data: bytes) -> list[Callable[[], Picture]]:
    from hwrc._images.pdf import PdfFile

    file = PdfFile(data)

    def page(index: int) -> Picture:
        shown = file.page(index)
        return Picture(shown) if isinstance(shown, np.ndarray) else Picture.from_jpeg(*shown)

    return [partial(page, index) for index in range(file.count)]


def from_pillow(image: Any) -> Picture:
    from hwrc._images.pixels import grey_pixels, orientation_of

    return Picture(grey_pixels(image), orientation_of(image))


def _from_array(array: np.ndarray) -> Picture:
    if array.dtype == np.uint8 and array.ndim == 2 and 0 < array.size <= _core.MAX_PIXELS:
        return Picture(array)  # With no need to load Pillow.
    from hwrc._images.pixels import grey_array

    return Picture(grey_array(array))
