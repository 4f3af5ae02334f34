"""What a reader is asked to do: one task for each page."""

import logging
from collections.abc import Callable, Iterator
from typing import NamedTuple

from hwrc import _core
from hwrc._files.atomic import StrPath
from hwrc._images.pictures import Document, Picture
from hwrc._segmentation.regions import Level
from hwrc._threads import BadInput

# Gives the view of a picture in which its known lines are level, and their regions in that view.
KnownLines = Callable[[Picture], tuple[Picture, list[_core.Region]]]


class Task(NamedTuple):
    name: str
    open: Callable[[], Picture]
    level: Level
    number: int = 1
    regions: KnownLines | None = None

    @property
    def title(self) -> str:
        return self.name if self.number == 1 else f"{self.name}, page {self.number}"


def tasks_of(document: Document | BadInput, level: Level) -> Iterator[Task | BadInput]:
    if not isinstance(document, Document):
        yield document
        return
    for number, page in enumerate(document.pages, 1):
        yield Task(document.name, page, level, number)


def known_layout(path: StrPath | None) -> KnownLines | None:
    if path is None:
        return None
    from hwrc._datasets.layout_xml import read_layout

    layout = read_layout(path)
    for _, message in layout.faults():
        logging.getLogger("hwrc").warning("%s", message)
    return layout.regions
