"""Word documents: a paragraph for each line, and a page for each page."""

import io
import zipfile
from collections.abc import Sequence

from hwrc._extras import optional_module
from hwrc._formats.destination import Destination
from hwrc._formats.markup import SOFTWARE, legal
from hwrc._results import Page


def to_docx(pages: Sequence[Page], _: Destination) -> bytes:
    document = optional_module("docx", "docx", "Word output").Document()
    document.core_properties.author, document.core_properties.comments = SOFTWARE, ""
    for index, page in enumerate(pages):
        for row, text in enumerate(page.text.split("\n")):
            document.add_paragraph(legal(text)).paragraph_format.page_break_before = (
                index > 0 == row
            )
    saved, undated = io.BytesIO(), io.BytesIO()
    document.save(saved)
    # Without the time of writing in it, the same text gives the same file.
    with zipfile.ZipFile(saved) as parts, zipfile.ZipFile(undated, "w") as archive:
        for name in parts.namelist():
            archive.writestr(zipfile.ZipInfo(name), parts.read(name), zipfile.ZIP_DEFLATED)
    return undated.getvalue()
