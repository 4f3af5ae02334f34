"""Text, JSON and TSV."""

import csv
import dataclasses
import io
import json
from collections.abc import Sequence

from hwrc._formats.destination import Destination
from hwrc._results import Page, without_details

_COLUMNS = "source page level line word left top right bottom confidence text".split()


def _encoded(text: str) -> bytes:
    return text.encode(errors="replace")  # A path may hold bytes that are not text.


def to_text(pages: Sequence[Page], _: Destination) -> bytes:
    return _encoded("".join(f"{page.text}\n" for page in pages))


def to_json(pages: Sequence[Page], _: Destination) -> bytes:
    """One object for each page, each on a line of its own."""
    pages = list(map(without_details, pages))
    objects = ({"text": p.text, "confidence": p.confidence, **dataclasses.asdict(p)} for p in pages)
    return _encoded("".join(json.dumps(fields, ensure_ascii=False) + "\n" for fields in objects))


def to_tsv(pages: Sequence[Page], destination: Destination) -> bytes:
    """A row for each page, line and word."""
    out = io.StringIO()
    table = csv.writer(out, delimiter="\t", lineterminator="\n")
    if not destination.continued:
        table.writerow(_COLUMNS)
    for page in pages:
        rows = [("page", 0, 0, (0, 0, page.width, page.height), page.confidence, "")]
        for i, line in enumerate(page.lines, 1):
            rows.append(("line", i, 0, line.box, line.confidence, line.text))
            rows += [
                ("word", i, j, w.box, w.confidence, w.text) for j, w in enumerate(line.words, 1)
            ]
        table.writerows(
            [_inert(page.source), page.number, level, i, j, *box, f"{confidence:.4f}", _inert(text)]
            for level, i, j, box, confidence, text in rows
        )
    return _encoded(out.getvalue())


def _inert(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the cell as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
