"""The official IAM download: words.txt or lines.txt, beside or under its folders of images."""

import re
from collections.abc import Iterator
from pathlib import Path

from hwrc._datasets.sample import Fault, Sample
from hwrc._files.text import clean_label, read_text

_ROW = re.compile(r"^\s*[a-z]\d\d-\d{3}[a-z]?(?:-\d\d){1,2}\s+(?:ok|err?)\s", re.MULTILINE)


def indexes_in(folder: Path) -> list[Path]:
    paths = (at / name for at in (folder, folder / "ascii") for name in ("words.txt", "lines.txt"))
    return [path for path in paths if path.is_file() and _holds_index(path)]


def _holds_index(path: Path) -> bool:
    """Other people call their dictionaries words.txt too."""
    try:
        return is_index(read_text(path))
    except (ValueError, OSError):
        return False


def is_index(text: str) -> bool:
    return bool(_ROW.search(text[:10_000]))


def parse_index(text: str, path: Path) -> Iterator[Sample | Fault]:
    """Words marked `err` are left out: their boxes are wrong. Such lines' texts are still right."""
    writers = _writers(path.with_name("forms.txt"))
    for number, row in enumerate(text.split("\n"), 1):
        if not row.strip() or row.lstrip().startswith("#"):
            continue
        fields = row.split(maxsplit=8)
        if not _ROW.match(row) or len(fields) < 9:
            yield Fault(f"{path}: line {number}: not a row of IAM's words.txt or lines.txt")
            continue
        name, status, label = fields[0], fields[1], fields[8]
        parts = name.split("-")
        form, kind = "-".join(parts[:2]), "words" if len(parts) == 4 else "lines"
        if kind == "words" and status != "ok":
            continue
        root = path.parent if (path.parent / kind).is_dir() else path.absolute().parent.parent
        image = root / kind / parts[0] / form / f"{name}.png"
        label = clean_label(label if kind == "words" else _as_written(label))
        yield Sample(f"{path}, line {number}", image, label, writers.get(form, form))


def _as_written(label: str) -> str:
    """IAM parts punctuation from its word. This joins all of it but quotation marks."""
    return re.sub(r" (?=[,.;:!?)]|'(?:s|ll|ve|re|d|m|t)\b)|(?<=\() ", "", label.replace("|", " "))


def _writers(forms: Path) -> dict[str, str]:
    rows = (row.split() for row in read_text(forms).split("\n")) if forms.is_file() else ()
    return {row[0]: row[1] for row in rows if len(row) > 1}
