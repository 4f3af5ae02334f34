"""Word documents: a paragraph for each line, a table for each table, and a page for each page."""

import io
import zipfile
from collections.abc import Sequence

from hwrc._formats.arrangement import Row, arranged
from hwrc._formats.markup import SOFTWARE, legal
from hwrc._formats.target import Target
from hwrc._results import Page
from hwrc._runtime.extras import optional_module

_CHARACTER, _MOST_INDENT = 6, 300  # Points.


def to_docx(pages: Sequence[Page], _: Target) -> bytes:
    document = optional_module("docx", "docx", "Word output").Document()
    document.core_properties.author, document.core_properties.comments = SOFTWARE, ""
    from docx.shared import Pt

    for index, page in enumerate(pages):
        parts = arranged(page)
        # Only a paragraph can start a page.
        starts = not parts or (index > 0 and not isinstance(parts[0], Row))
        for at, part in enumerate([Row(0, "")] * starts + parts):
            if isinstance(part, Row):
                style = document.add_paragraph(legal(part.text)).paragraph_format
                style.page_break_before = index > 0 == at
                style.left_indent = Pt(min(_CHARACTER * part.indent, _MOST_INDENT)) or None
                continue
            table = document.add_table(0, len(part[0]), "Table Grid")
            for row in part:
                for cell, text in zip(table.add_row().cells, row, strict=True):
                    cell.text = legal(text)
    saved, undated = io.BytesIO(), io.BytesIO()
    document.save(saved)
    # Without the time of writing in it, the same text gives the same file.
    with zipfile.ZipFile(saved) as package, zipfile.ZipFile(undated, "w") as archive:
        for name in package.namelist():
            archive.writestr(zipfile.ZipInfo(name), package.read(name), zipfile.ZIP_DEFLATED)
    return undated.getvalue()
