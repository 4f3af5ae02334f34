"""The pages of a scanned PDF. A page that is one JPEG is taken as it is stored."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hwrc._arrays.checks import optional_module
from hwrc._images.pictures import Picture, from_pillow
from hwrc._images.pixels import check_size

_RENDER_DPI = 300
_PDFIUM_LOCK = threading.RLock()  # PDFium is not safe across threads, even on different files.

# EXIF orientations, by the directions on the page (y down) of the image's x and y axes.
_ORIENTATIONS = {
    (1, 0, 0, 1): 1,
    (-1, 0, 0, 1): 2,
    (-1, 0, 0, -1): 3,
    (1, 0, 0, -1): 4,
    (0, 1, 1, 0): 5,
    (0, 1, -1, 0): 6,
    (0, -1, -1, 0): 7,
    (0, -1, 1, 0): 8,
}


class _File:
    def __init__(self, data: bytes) -> None:
        self.document: Any = None
        self.pdfium = optional_module("pypdfium2", "pdf", "reading PDF")
        with _PDFIUM_LOCK:
            try:
                self.document = self.pdfium.PdfDocument(data)
            except self.pdfium.PdfiumError as error:
                raise ValueError(f"the PDF is damaged or needs a password: {error}") from None
            self.count = len(self.document)

    def __del__(self) -> None:
        if self.document is not None:
            with _PDFIUM_LOCK:
                self.document.close()

    def page(self, index: int) -> Picture:
        with _PDFIUM_LOCK:
            try:
                page = self.document[index]
                try:
                    return self._stored_jpeg(page) or self._rendered(page)
                finally:
                    page.close()
            except self.pdfium.PdfiumError as error:
                raise ValueError(f"the page is damaged: {error}") from None

    def _stored_jpeg(self, page: Any) -> Picture | None:
        raw = self.pdfium.raw
        shown = [
            item
            for item in page.get_objects(max_depth=1)
            if item.type != raw.FPDF_PAGEOBJ_TEXT  # A scanner's own OCR layer is invisible.
            or raw.FPDFTextObj_GetTextRenderMode(item) != raw.FPDF_TEXTRENDERMODE_INVISIBLE
        ]
        if [item.type for item in shown] != [raw.FPDF_PAGEOBJ_IMAGE]:
            return None
        if shown[0].get_filters()[-1:] != ["DCTDecode"] or raw.FPDFPage_GetAnnotCount(page):
            return None
        a, b, c, d = shown[0].get_matrix().get()[:4]
        axes = np.array([[a, -b], [-c, d]])
        for _ in range(page.get_rotation() // 90):
            axes = axes @ [[0, 1], [-1, 0]]
        signs = np.sign(axes) * (np.abs(axes) > 0.2 * np.abs(axes).max(axis=1, keepdims=True))
        orientation = _ORIENTATIONS.get(tuple(signs.ravel()))
        if orientation is None:
            return None
        return Picture.from_jpeg(bytes(shown[0].get_data(decode_simple=True)), orientation)

    def _rendered(self, page: Any) -> Picture:
        scale = _RENDER_DPI / 72
        check_size(*(int(side * scale) for side in page.get_size()))
        bitmap = page.render(scale=scale, grayscale=True)
        try:
            return from_pillow(bitmap.to_pil())
        finally:
            bitmap.close()


def pdf_pages(data: bytes) -> list[Callable[[], Picture]]:
    file = _File(data)
    return [partial(file.page, index) for index in range(file.count)]
