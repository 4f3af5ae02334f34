"""The pages of a scanned PDF, as a viewer shows them. A lone JPEG is taken as it is stored."""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hwrc._extras import optional_module
from hwrc._images.orientation import axes_of, orientation_with
from hwrc._images.pixels import check_size

_RENDER_DPI = 300
_POINTS_AN_INCH = 72
_PDFIUM_LOCK = threading.RLock()  # PDFium is not safe across threads, even on different files.
_SLACK = 1.0  # Points by which a scanner's image may stand out of its page.
# A JPEG that is packed once more could unpack to any size, so that is left to PDFium.
_STORED = (["DCTDecode"], ["ASCII85Decode", "DCTDecode"], ["ASCIIHexDecode", "DCTDecode"])
_QUARTER_TURN = axes_of(6)


class StoredJpeg(NamedTuple):
    data: bytes
    orientation: int


class PdfFile:
    def __init__(self, data: bytes) -> None:
        self._document: Any = None
        self._pdfium = optional_module("pypdfium2", "pdf", "reading PDF")
        with _PDFIUM_LOCK:
            try:
                self._document = self._pdfium.PdfDocument(data)
            except self._pdfium.PdfiumError as error:
                raise ValueError(f"the PDF is damaged or needs a password: {error}") from None
            self.count = len(self._document)

    def __del__(self) -> None:
        if self._document is not None:
            with _PDFIUM_LOCK:
                self._document.close()

    def page(self, index: int) -> StoredJpeg | np.ndarray:
        """The page's one image if all of it shows, and otherwise the page in grey pixels."""
        with self._opened(index) as page:
            image = self._only_jpeg(page)
            if image is None:
                return _rendered(page)
            return StoredJpeg(
                bytes(image.get_data(decode_simple=True)), _orientation(image, page) or 1
            )

    def extent(self, index: int) -> tuple[tuple[float, ...], int]:
        """Returns the box of what `page` gives, in the page's coordinates, as (left, bottom, right,
        top), and the degrees by which a viewer turns it clockwise."""
        with self._opened(index) as page:
            image = self._only_jpeg(page)
            box = page.get_bbox() if image is None else image.get_bounds()
            return box, page.get_rotation()

    @contextlib.contextmanager
    def _opened(self, index: int) -> Iterator[Any]:
        with _PDFIUM_LOCK:
            try:
                with contextlib.closing(self._document[index]) as page:
                    yield page
            except self._pdfium.PdfiumError as error:
                raise ValueError(f"the page is damaged: {error}") from None

    def _only_jpeg(self, page: Any) -> Any:
        """The image, if a viewer shows a whole JPEG in its own proportions and nothing else."""
        raw = self._pdfium.raw
        shown = [
            item
            for item in page.get_objects(max_depth=1)
            if item.type != raw.FPDF_PAGEOBJ_TEXT  # A scanner's own OCR layer is invisible.
            or raw.FPDFTextObj_GetTextRenderMode(item) != raw.FPDF_TEXTRENDERMODE_INVISIBLE
        ]
        if [item.type for item in shown] != [raw.FPDF_PAGEOBJ_IMAGE]:
            return None
        image = shown[0]
        if image.get_filters() not in _STORED or raw.FPDFPage_GetAnnotCount(page):
            return None
        # PDFium drops a clipping path that cuts nothing off, so any that is left matters.
        clipped = raw.FPDFClipPath_CountPaths(raw.FPDFPageObj_GetClipPath(image)) > 0
        beyond = np.subtract(image.get_bounds(), page.get_bbox()) * [-1, -1, 1, 1]
        hidden = clipped or beyond.max() > _SLACK or raw.FPDFPageObj_HasTransparency(image)
        return None if hidden or _orientation(image, page) is None else image


def _orientation(image: Any, page: Any) -> int | None:
    """None if the image is shown askew or stretched."""
    a, b, c, d = image.get_matrix().get()[:4]
    # PDF's y runs up, both on the page and in the image.
    axes = np.array([[a, -b], [-c, d]])
    across, down = np.linalg.norm(axes, axis=1) * image.get_px_size()[::-1]
    if not 0.9 * down < across < 1.1 * down:
        return None
    return orientation_with(axes @ np.linalg.matrix_power(_QUARTER_TURN, page.get_rotation() // 90))


def _rendered(page: Any) -> np.ndarray:
    scale = _RENDER_DPI / _POINTS_AN_INCH
    check_size(*(int(side * scale) for side in page.get_size()))
    with contextlib.closing(page.render(scale=scale, grayscale=True)) as bitmap:
        return np.array(bitmap.to_numpy()).reshape(bitmap.height, bitmap.width)
