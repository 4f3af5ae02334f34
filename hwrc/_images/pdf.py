"""The pages of a scanned PDF, as a viewer shows them. A lone JPEG is taken as it is stored."""

import contextlib
import ctypes
import math
import os
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hwrc._images.orientation import axes_of, orientation_with
from hwrc._images.pdf_annotations import with_annotations
from hwrc._images.pdf_checks import PdfObjects
from hwrc._images.pixels import decoding
from hwrc._runtime.extras import optional_module

_RENDER_DPI = 300
_POINTS_AN_INCH = 72
_MOST_PIXELS = 100_000_000  # A page is rendered with no more.
_MAIN_IMAGE = 0.25  # An image is a scan, and no illustration, if it covers this share of its page.
_LEGIBLE_SIDE = 3500  # Text or drawing on a coarse scan gets at least so many pixels for the page.
_PDFIUM_LOCK = threading.RLock()  # PDFium is not safe across threads, even on different files.
_SLACK = 1.0  # Points by which a scanner's image may stand out of its page.
# A JPEG that is packed once more could unpack to any size, so that is left to PDFium.
_STORED = (["DCTDecode"], ["ASCII85Decode", "DCTDecode"], ["ASCIIHexDecode", "DCTDecode"])
_QUARTER_TURN = axes_of(6)


if hasattr(os, "register_at_fork"):
    # A child would otherwise get the lock held by a thread that it lacks, and PDFium in mid-call.
    os.register_at_fork(
        before=_PDFIUM_LOCK.acquire,
        after_in_parent=_PDFIUM_LOCK.release,
        after_in_child=_PDFIUM_LOCK.release,
    )


class PageText(NamedTuple):
    """Boxes are (left, bottom, right, top), in the page's coordinates."""

    characters: list[str]
    boxes: np.ndarray
    is_visible: np.ndarray
    fields: np.ndarray  # These are the boxes of form fields and notes that show typed text.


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
            self._document.init_forms()  # Fields are not drawn without this.
        self._objects = PdfObjects(data)
        if not self.count:
            raise ValueError("the PDF has no pages")

    def __del__(self) -> None:
        if self._document is not None:
            with _PDFIUM_LOCK:
                self._document.close()

    def page(self, index: int) -> StoredJpeg | np.ndarray:
        """The page's one image if all of it shows, and otherwise the page in grey pixels."""
        with self._opened(index) as page:
            image = self._only_jpeg(page, index)
            if image is None:
                self._objects.check_images(index)
                return _rendered(page, self._objects.page(index), self._scale(page, index))
            return StoredJpeg(
                bytes(image.get_data(decode_simple=True)), _orientation(image, page) or 1
            )

    def extent(self, index: int) -> tuple[tuple[float, ...], int]:
        """Returns the box of what `page` gives, in the page's coordinates, as (left, bottom, right,
        top), and the degrees by which a viewer turns it clockwise."""
        with self._opened(index) as page:
            image = self._only_jpeg(page, index)
            box = page.get_bbox() if image is None else image.get_bounds()
            return box, page.get_rotation()

    def text(self, index: int, ignored_font: str) -> PageText:
        """The text that the page has, but for that in one font."""
        raw, name = self._pdfium.raw, ctypes.create_string_buffer(256)
        characters, boxes, is_visible, fields = [], [], [], []
        with self._opened(index) as page, contextlib.closing(page.get_textpage()) as text:
            for at in range(text.count_chars()):
                character = chr(min(raw.FPDFText_GetUnicode(text, at), 0x10FFFF))
                name.value = b""
                raw.FPDFText_GetFontInfo(text, at, name, len(name), None)
                if not character.isspace() and name.value != ignored_font.encode():
                    characters.append(character)
                    boxes.append(text.get_charbox(at))
                    is_visible.append(self._is_visible(raw.FPDFText_GetTextObject(text, at)))
            for at in range(raw.FPDFPage_GetAnnotCount(page)):
                note, box = raw.FPDFPage_GetAnnot(page, at), raw.FS_RECTF()
                kind = (
                    raw.FPDFAnnot_GetFormFieldType(self._document.formenv, note)
                    if self._document.formenv
                    else None
                )
                if kind == raw.FPDF_FORMFIELD_TEXTFIELD:
                    # The length of an empty value is that of its terminator.
                    is_typed = (
                        raw.FPDFAnnot_GetFormFieldValue(self._document.formenv, note, None, 0) > 2
                    )
                else:
                    is_typed = raw.FPDFAnnot_GetSubtype(note) == raw.FPDF_ANNOT_FREETEXT
                if is_typed and raw.FPDFAnnot_GetRect(note, box):
                    fields.append([box.left, box.bottom, box.right, box.top])
                raw.FPDFPage_CloseAnnot(note)
        return PageText(
            characters,
            np.reshape(boxes, (-1, 4)),
            np.array(is_visible, bool),
            np.reshape(fields, (-1, 4)),
        )

    def _is_visible(self, text: Any) -> bool:
        raw = self._pdfium.raw
        return bool(raw.FPDFTextObj_GetTextRenderMode(text) != raw.FPDF_TEXTRENDERMODE_INVISIBLE)

    def _shown(self, page: Any, depth: int) -> list[Any]:
        """A scanner's own OCR layer is invisible, and is left out."""
        kind = self._pdfium.raw.FPDF_PAGEOBJ_TEXT
        return [
            item
            for item in page.get_objects(max_depth=depth)
            if item.type != kind or self._is_visible(item)
        ]

    def _scale(self, page: Any, index: int) -> float:
        """Pixels for each of the page's units: those of its finest scan, and otherwise 300 dpi."""
        raw, (width, height) = self._pdfium.raw, page.get_size()
        shown = [item for item in self._shown(page, 8) if item.type != raw.FPDF_PAGEOBJ_FORM]
        masks = self._objects.mask_sizes(index)
        images = [_placement(item, masks) for item in shown if item.type == raw.FPDF_PAGEOBJ_IMAGE]
        # A scan may be stored in strips, or as a coarse background under a fine mask.
        areas = {
            scale: sum(a for s, a in images if abs(s - scale) <= 0.05 * scale)
            for scale, _ in sorted(images, key=lambda image: -image[1])[:64]
        }
        scales = [scale for scale, area in areas.items() if area >= _MAIN_IMAGE * width * height]
        usual = self._objects.user_unit(index) * _RENDER_DPI / _POINTS_AN_INCH
        if not scales:
            scales = [usual]
        elif len(images) < len(shown) or raw.FPDFPage_GetAnnotCount(page):
            scales.append(min(usual, _LEGIBLE_SIDE / max(width, height)))
        return min(
            max(scales), math.sqrt(_MOST_PIXELS / (width * height)), 60_000 / max(width, height)
        )

    @contextlib.contextmanager
    def _opened(self, index: int) -> Iterator[Any]:
        with _PDFIUM_LOCK:
            try:
                with contextlib.closing(self._document[index]) as page:
                    yield page
            except self._pdfium.PdfiumError as error:
                raise ValueError(f"the page is damaged: {error}") from None

    def _only_jpeg(self, page: Any, index: int) -> Any:
        """The image, if a viewer shows a whole JPEG in its own proportions and nothing else."""
        raw = self._pdfium.raw
        shown = self._shown(page, 1)
        if [item.type for item in shown] != [raw.FPDF_PAGEOBJ_IMAGE]:
            return None
        image = shown[0]
        if image.get_filters() not in _STORED or raw.FPDFPage_GetAnnotCount(page):
            return None
        # PDFium drops a clipping path that cuts nothing off, so any that is left matters.
        clipped = raw.FPDFClipPath_CountPaths(raw.FPDFPageObj_GetClipPath(image)) > 0
        beyond = np.subtract(image.get_bounds(), page.get_bbox()) * [-1, -1, 1, 1]
        hidden = clipped or beyond.max() > _SLACK or raw.FPDFPageObj_HasTransparency(image)
        hidden = hidden or self._objects.may_hide_images(index)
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


def _placement(image: Any, masks: dict[tuple[int, int], tuple[int, int]]) -> tuple[float, float]:
    """Its pixels for each of the page's units, along its finer side, and its area on the page."""
    axes, part = np.eye(2), image
    while part is not None:  # It may lie in forms, each with a matrix of its own.
        axes, part = axes @ np.reshape(part.get_matrix().get()[:4], (2, 2)), part.container
    sides = np.maximum(np.linalg.norm(axes, axis=1), 1e-9)
    size = np.maximum(image.get_px_size(), masks.get(tuple(image.get_px_size()), 0))
    return float(max(size / sides)), float(abs(np.linalg.det(axes)))


def _rendered(page: Any, objects: Any, scale: float) -> np.ndarray:
    # The size is rounded up, so a scale that is a hair too large would resample the scan.
    with contextlib.closing(page.render(scale=scale * (1 - 1e-6), grayscale=True)) as bitmap:
        grey = np.array(bitmap.to_numpy()).reshape(bitmap.height, bitmap.width)
        with decoding():
            return with_annotations(grey, objects, bitmap.get_posconv(page).to_bitmap, scale)
