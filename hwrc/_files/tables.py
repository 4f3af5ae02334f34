"""Tables with commas, semicolons or tabs, quoted or not."""

import csv
import io
import re
from typing import NamedTuple

DELIMITERS = "\t;,|"


class Row(NamedTuple):
    line: int
    fields: list[str]


def split_table(text: str, delimiter: str, key: re.Pattern[str] | None = None) -> list[Row]:
    """The rows that are not blank. `key` matches a field that every row of data has."""
    text = re.sub(r'\A"?sep=."?(?=\n)', "", text)  # A spreadsheet's hint.
    plain = [Row(i, line.split(delimiter)) for i, line in enumerate(text.split("\n"), 1)]
    quoted = _quoted_rows(text, delimiter) if '"' in text else None
    rows = quoted if quoted is not None and _means_quotes(plain, quoted, delimiter, key) else plain
    return [row for row in rows if any(field.strip() for field in row.fields)]


def _quoted_rows(text: str, delimiter: str) -> list[Row] | None:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True, skipinitialspace=True)
    try:
        return [Row(reader.line_num, fields) for fields in reader]
    except csv.Error:
        return None


def _holds_a_row(field: str, delimiter: str, key: re.Pattern[str] | None) -> bool:
    """Whether a quoted field with line breaks is really several rows."""
    if key is None:
        return delimiter in field
    parts = re.split(f"[\n{re.escape(delimiter)}]", field)
    return any(map(key.fullmatch, parts))


def _means_quotes(
    plain: list[Row], quoted: list[Row], delimiter: str, key: re.Pattern[str] | None
) -> bool:
    """Whether quotation marks are the table's syntax, given that they could be.

    In a file with tabs they are more often text: a label may be `"`, or `"The Little Key."`.
    """
    firsts = [row.fields[0] for row in plain if row.fields[0].strip()]
    if all(field.startswith('"') for field in firsts[-2:]):
        return True  # Every field is quoted.
    broken = [field for row in quoted for field in row.fields if "\n" in field]
    if any(_holds_a_row(field, delimiter, key) for field in broken):
        return False  # A lone quotation mark has swallowed the rows after it.
    if delimiter != "\t" or (broken and key):
        return True

    fields = [(row.line, field) for row in plain for field in row.fields]
    wrapped = [(line, field) for line, field in fields if re.fullmatch(r'"(?:[^"]|"")+"', field)]
    if len(wrapped) != sum('"' in field for _, field in fields):
        return False  # A writer that quotes would have quoted all of these.
    if any('""' in field[1:-1] for _, field in wrapped):
        return True
    # Excel also quotes a field for its commas, and then quotes every such field.
    if all("," in field for _, field in wrapped) and len(wrapped) == sum(
        "," in f for _, f in fields
    ):
        line, field = wrapped[0]
        raise ValueError(
            f"line {line}: the quotation marks in {field} could be text or quoting; save the table "
            "as CSV with commas or semicolons, where they are always quoting"
        )
    return False
