"""Pages as the files that people use."""

import importlib
from collections.abc import Sequence
from typing import NamedTuple

from hwrc._results import Page


class Format(NamedTuple):
    suffix: str
    module: str
    streams: bool = False  # Its pages can be written one after another, under one heading.


FORMATS = {
    "text": Format(".txt", "plain", streams=True),
    "json": Format(".json", "plain", streams=True),
    "tsv": Format(".tsv", "plain", streams=True),
    "alto": Format(".alto.xml", "alto"),
    "page": Format(".page.xml", "page"),
    "hocr": Format(".hocr", "hocr"),
    "docx": Format(".docx", "word"),
    "pdf": Format(".pdf", "pdf"),
}


def check_available(name: str) -> None:
    """Raises if the format needs a library that is missing, so that it shows before the work."""
    render([] if name == "pdf" else [Page((), 1, 1, "")], name)


def render(pages: Sequence[Page], name: str, continued: bool = False) -> bytes:
    """`continued` leaves out the heading of a format that streams."""
    module = importlib.import_module(f"{__name__}.{FORMATS[name].module}")
    result: bytes = getattr(module, f"to_{name}")(pages)
    return result.partition(b"\n")[2] if continued and name == "tsv" else result
