"""Text, JSON, TSV and CSV."""

import csv
import dataclasses
import io
import itertools
import json
from collections.abc import Iterable, Sequence
from typing import Any

from hwrc._formats.arrangement import Row, Table, arranged
from hwrc._formats.target import Target
from hwrc._results import Page, without_details

_COLUMNS = "source page level line word left top right bottom confidence text".split()


def _encoded(text: str) -> bytes:
    return text.encode(errors="replace")  # A path may hold bytes that are not text.


def to_text(pages: Sequence[Page], _: Target) -> bytes:
    return _encoded("".join(f"{page.text}\n" for page in pages))


def to_layout(pages: Sequence[Page], _: Target) -> bytes:
    """Text with its indents and blank lines, and with a table's columns under each other."""

    def lines(part: Row | Table) -> list[str]:
        return [" " * part.indent + part.text] if isinstance(part, Row) else _aligned(part)

    texts = ("\n".join(line for part in arranged(page) for line in lines(part)) for page in pages)
    return _encoded("".join(f"{text}\n" for text in texts))


def _aligned(table: Table) -> list[str]:
    rows = [
        texts
        for row in table
        for texts in itertools.zip_longest(*(cell.split("\n") for cell in row), fillvalue="")
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def to_csv(pages: Sequence[Page], target: Target) -> bytes:
    """A table's rows are rows, and any other line is a row of one cell. With several scans, each
    row begins with its scan, page and table. Otherwise a blank row parts pages."""
    table: list[list[str]] = []
    for index, page in enumerate(pages):
        table += [[]] * bool((index or target.continued) and not target.has_several_scans)
        numbers = itertools.count(1)
        for part in arranged(page):
            rows = [[part.text] * bool(part.text)] if isinstance(part, Row) else part
            if target.has_several_scans:
                number = "" if isinstance(part, Row) else str(next(numbers))
                rows = [[page.source, str(page.number), number, *row] for row in rows if row]
            table += rows
    return as_csv(table)


def as_csv(rows: Iterable[Iterable[object]]) -> bytes:
    out = io.StringIO()
    cells = ([_inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(out, lineterminator="\n").writerows(cells)
    return _encoded(out.getvalue())


def to_json(pages: Sequence[Page], _: Target) -> bytes:
    """One object for each page, each on a line of its own."""
    rows = []
    for page in map(without_details, pages):
        fields: dict[str, Any] = {
            "text": page.text,
            "confidence": page.confidence,
            **dataclasses.asdict(page),
        }
        for own, line in zip(fields["lines"], page.lines, strict=True):
            own["rotation"] = line.rotation
        rows.append(json.dumps(fields, ensure_ascii=False) + "\n")
    return _encoded("".join(rows))


def to_tsv(pages: Sequence[Page], target: Target) -> bytes:
    """A row for each page, line and word."""
    out = io.StringIO()
    table = csv.writer(out, delimiter="\t", lineterminator="\n")
    if not target.continued:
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
