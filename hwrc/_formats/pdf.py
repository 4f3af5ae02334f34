"""Searchable PDF: the input as it is, with a layer of invisible words."""

import io
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hwrc._formats.markup import SOFTWARE
from hwrc._formats.pdf_font import InvisibleFont
from hwrc._formats.pdf_images import ImageFile, add_image_page
from hwrc._formats.pdf_text import add_text
from hwrc._formats.target import Target
from hwrc._images.pdf import PdfFile
from hwrc._images.pictures import is_pdf
from hwrc._results import Page, UnreadPage, page_title
from hwrc._runtime.checks import naming
from hwrc._runtime.extras import optional_module


def to_pdf(pages: Sequence[Page], target: Target) -> bytes:
    """Each source is opened again. If the first is a PDF, it is the document that is added to."""
    writer = _Writer(target)
    for source, own in _by_file(pages):
        try:
            with naming(source):
                data = Path(source).read_bytes()
                (writer.add_pdf if is_pdf(data) else writer.add_images)(data, own)
        except (ValueError, OSError) as error:
            target.on_error(error)
    if writer.unprotected:
        raise ValueError(
            f"{writer.unprotected[0]}: it is encrypted, and would lose that in a PDF that starts "
            "with another file; give it an output of its own"
        )
    if pages and not len(writer.document.pages):
        raise ValueError(f"{target.path or 'the PDF'}: none of its pages could be written")
    return writer.finish()


def _by_file(pages: Sequence[Page]) -> list[tuple[str, list[Page]]]:
    files: list[tuple[str, list[Page]]] = []
    for before, page in itertools.pairwise([None, *pages]):
        assert page
        if before is None or page.source != before.source or page.number <= before.number:
            files.append((page.source, []))
        files[-1][1].append(page)
    return files


class _Writer:
    def __init__(self, target: Target) -> None:
        self._pikepdf, self._on_error = (
            optional_module("pikepdf", "pdf", "PDF output"),
            target.on_error,
        )
        self._start(self._pikepdf.new())
        self.document.docinfo["/Creator"] = SOFTWARE
        self.unprotected: list[str] = []  # These sources have lost their encryption.
        self._originals: list[Any] = []  # Their streams are read only when the document is saved.

    def _start(self, document: Any) -> None:
        self.document, self._font = document, InvisibleFont(document)

    def add_pdf(self, data: bytes, pages: list[Page]) -> None:
        from hwrc._formats import pdf_originals

        shown, original = PdfFile(data), pdf_originals.open_original(data, pages[0].source)
        if not len(original.pages) == shown.count >= pages[-1].number:
            raise ValueError("its pages are not the ones that were read")
        self._originals.append(original)
        try:
            if len(self.document.pages):
                self.unprotected += [pages[0].source] * original.is_encrypted
                sheets = pdf_originals.append(self.document, original)
            else:
                self._start(original)
                sheets = list(original.pages)
            for page in (page for page in pages if not isinstance(page, UnreadPage)):
                sheet, present = (
                    sheets[page.number - 1],
                    shown.text(page.number - 1, InvisibleFont.name),
                )
                pdf_originals.remove_our_text(self.document, sheet)
                add_text(
                    self.document,
                    pdf_originals.placed_on(sheet, shown, page),
                    page,
                    self._font,
                    present,
                )
        except self._pikepdf.PdfError as error:
            raise ValueError(f"its pages cannot be copied: {error}") from None

    def add_images(self, data: bytes, pages: list[Page]) -> None:
        file = ImageFile(data)
        for page in pages:
            try:
                placed = add_image_page(self.document, file, page.number)
            except ValueError as error:
                self.document.add_blank_page()  # The pages after it keep their numbers.
                if not isinstance(page, UnreadPage):  # Otherwise it has been named already.
                    self._on_error(ValueError(f"{page_title(page.source, page.number)}: {error}"))
                continue
            add_text(self.document, placed, page, self._font, None)
            placed.page.Rotate = (
                90 * round(page.rotation / 90) % 360
            )  # The writing is then upright.

    def finish(self) -> bytes:
        self._font.finish()
        file, is_encrypted = io.BytesIO(), self.document.is_encrypted
        # Streams stay as they are stored, and the same pages give the same file.
        stable = {
            "deterministic_id": True,
            "stream_decode_level": self._pikepdf.StreamDecodeLevel.none,
        }
        try:
            self.document.save(
                file,
                fix_metadata_version=False,
                **({"encryption": True} if is_encrypted else stable),
            )
        except self._pikepdf.PdfError as error:
            raise ValueError(f"the PDF cannot be written: {error}") from None
        return file.getvalue()


def is_ours(path: Path) -> bool:
    """Whether hwrc has made this PDF, or has added its text."""
    pikepdf = optional_module("pikepdf", "pdf", "PDF output")
    try:
        with pikepdf.open(path) as document:
            fonts = (page.get("/Resources", {}).get("/Font", {}) for page in document.pages)
            has_our_text = any(f"/{InvisibleFont.name}" in own for own in fonts)
            return has_our_text or str(document.docinfo.get("/Creator")).startswith("hwrc ")
    except (pikepdf.PdfError, pikepdf.PasswordError):
        return False
