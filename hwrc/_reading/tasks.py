"""What a reader is asked to do: one task for each page."""

import logging
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from hwrc._files.atomic import StrPath
from hwrc._images.pictures import Document, Picture
from hwrc._results import page_title
from hwrc._runtime.threads import BadInput
from hwrc._segmentation.regions import KnownLines, Level

if TYPE_CHECKING:
    from hwrc._datasets.layout import Layout

LineSource = Callable[[Picture], KnownLines]


class Task(NamedTuple):
    name: str
    open: Callable[[], Picture]
    level: Level
    number: int = 1
    regions: LineSource | None = None

    @property
    def title(self) -> str:
        return page_title(self.name, self.number)


def tasks_of(document: Document | BadInput, level: Level) -> Iterator[Task | BadInput]:
    if not isinstance(document, Document):
        yield document
        return
    for number, page in enumerate(document.pages, 1):
        yield Task(document.name, page, level, number)


def known_layout(path: StrPath | None) -> LineSource | None:
    if path is None:
        return None
    from hwrc._datasets.layout_xml import read_layout

    return _line_source(read_layout(path))


def layout_beside(image: Path, number: int) -> LineSource:
    from hwrc._datasets.layout_xml import find_layout

    return _line_source(find_layout(image, number))


def _line_source(layout: "Layout") -> LineSource:
    for _, message in layout.faults():
        logging.getLogger("hwrc").warning("%s", message)
    return layout.known_lines
