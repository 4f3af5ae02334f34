"""TSV and CSV files of image paths and their texts."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from hwrc._datasets.sample import Fault, Sample
from hwrc._files.tables import DELIMITERS, split_table
from hwrc._files.text import clean_label
from hwrc._images.pictures import IMAGE_SUFFIXES

_HEADINGS = {
    "file": "file filename path filepath image img imagepath imagename imagefile fichier datei",
    "text": "text label transcription transcript gt groundtruth truth word sentence identity texte",
    "writer": "writer writerid author scribe hand",
    "draws": "draws",
}
_EXPECTED = "expected rows of an image's file name, such as line1.jpg, and its text"
_SUFFIX = "(?:{})".format("|".join(map(re.escape, sorted(IMAGE_SUFFIXES))))
_IMAGE = re.compile(rf".*{_SUFFIX}\s*", re.IGNORECASE)


class _Row(NamedTuple):
    line: int
    fields: list[str]


def parse_labels(text: str, path: Path) -> Iterator[Sample | Fault]:
    delimiter = _delimiter(text)
    if delimiter == " ":
        text, delimiter = re.sub(rf"(?im)^(.*?{_SUFFIX}) +", "\\1\t", text), "\t"
    rows = [_Row(*row) for row in split_table(text, delimiter, _IMAGE)]
    first = next((i for i, row in enumerate(rows) if any(map(_IMAGE.fullmatch, row.fields))), None)
    if first is None:
        raise ValueError(_EXPECTED)
    columns, width, start = _columns(rows, first)
    for line, fields in rows[start:]:
        if fields[0].lstrip().startswith("#") and not any(map(_IMAGE.fullmatch, fields)):
            continue
        while len(fields) > width and not fields[-1].strip():
            fields.pop()
        if len(fields) > width and columns["text"] == width - 1 and delimiter != "\t":
            fields[width - 1 :] = [delimiter.join(fields[width - 1 :])]  # Unquoted.
        try:
            yield _sample(fields, columns, width, path, line)
        except ValueError as error:
            yield Fault(f"{path}: line {line}: {error}")


def _sample(
    fields: list[str], columns: dict[str, int], width: int, path: Path, line: int
) -> Sample:
    if not max(columns["file"], columns["text"]) < len(fields) <= width:
        raise ValueError(f"{len(fields)} fields, where the table has {width}")
    values = {name: fields[at].strip() for name, at in columns.items() if at < len(fields)}
    if values["file"].endswith('"'):
        raise ValueError("a quotation mark is closed that was never opened")
    draws = values.get("draws") or "1"
    if not re.fullmatch(r"\d{1,2}([.,]\d+)?", draws):
        raise ValueError(f"draws must be a number from 0 to 99, not '{draws}'")
    return Sample(
        f"{path}, line {line}",
        path.parent / values["file"].replace("\\", "/"),
        clean_label(values["text"]),
        values.get("writer") or None,
        draws=float(draws.replace(",", ".")),
    )


def _delimiter(text: str) -> str:
    """The one that follows the first image's name, or else comes before it."""
    for line in text.split("\n", 50)[:50]:
        if found := re.search(rf'{_SUFFIX}"?(?: *([{DELIMITERS}])|( ))', line, re.IGNORECASE):
            return found[1] or found[2]
        if found := re.search(
            rf"([{DELIMITERS}])[^{DELIMITERS}]*{_SUFFIX}\W*$", line, re.IGNORECASE
        ):
            return found[1]
    raise ValueError(_EXPECTED)


def _columns(rows: list[_Row], first: int) -> tuple[dict[str, int], int, int]:
    """Which field is which, how many a row has, and the first row of data."""
    for index, row in enumerate(rows[:first]):
        names = [re.sub(r"[\W_]", "", field.casefold()) for field in row.fields]
        columns = {
            kind: at
            for kind, known in _HEADINGS.items()
            for at, name in reversed(list(enumerate(names)))
            if name in known.split()
        }
        if "file" in columns and "text" in columns:
            return columns, len(names), index + 1
        if "file" in columns and "writer" in columns:
            raise ValueError(f"line {row.line}: no column is headed text")

    data = rows[first:]
    width = min(len(row.fields) for row in data if any(map(_IMAGE.fullmatch, row.fields)))
    file = next(at for at, field in enumerate(data[0].fields) if _IMAGE.fullmatch(field))
    if width < 2:
        raise ValueError("a row has an image's name and no text")
    filled = (
        max(at for row in data for at, field in enumerate(row.fields[:width]) if field.strip()) + 1
    )
    if filled > 3 or (filled == 3 and (file != 0 or first > 0)):
        raise ValueError(
            f"line {rows[0].line}: cannot tell the columns apart; head them file, text and writer"
        )
    columns = {"file": file, "text": int(file == 0)} | ({"writer": 2} if filled == 3 else {})
    return columns, max(2, filled), first
