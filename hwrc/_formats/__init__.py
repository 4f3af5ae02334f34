"""Pages as the files that people use."""

import importlib
from collections.abc import Sequence
from typing import NamedTuple

from hwrc._formats.target import Target
from hwrc._results import Page


class Format(NamedTuple):
    suffix: str
    module: str
    streams: bool = False  # Its pages can be written one after another, under one heading.
    one_page: bool = False  # A file holds only one page.
    has_boxes: bool = True

    @property
    def is_layout(self) -> bool:
        return self.module.startswith("layouts.")


FORMATS = {
    "text": Format(".txt", "plain", streams=True, has_boxes=False),
    "layout": Format(".layout.txt", "plain", streams=True),
    "csv": Format(".csv", "plain", streams=True, has_boxes=False),
    "json": Format(".json", "plain", streams=True),
    "tsv": Format(".tsv", "plain", streams=True),
    "alto": Format(".alto.xml", "layouts.alto"),
    "page": Format(".page.xml", "layouts.page", one_page=True),
    "page2013": Format(".page2013.xml", "layouts.page", one_page=True),
    "hocr": Format(".hocr", "hocr"),
    "docx": Format(".docx", "word", has_boxes=False),
    "pdf": Format(".pdf", "pdf"),
}


def check_available(name: str) -> None:
    """Raises if the format needs a library that is missing, so that it shows before the work."""
    render([] if name == "pdf" else [Page((), 1, 1, "")], name)


def render(pages: Sequence[Page], name: str, target: Target | None = None) -> bytes:
    module = importlib.import_module(f"{__name__}.{FORMATS[name].module}")
    result: bytes = getattr(module, f"to_{name}")(pages, target or Target())
    return result
