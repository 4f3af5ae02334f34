"""What a reader is asked to do: one task for each page."""

import logging
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from hwrc._files.atomic import StrPath
from hwrc._formats.layouts.model import Layout
from hwrc._images.pictures import Document, Picture
from hwrc._results import page_title
from hwrc._runtime.threads import BadInput
from hwrc._segmentation.outlines import Outline
from hwrc._segmentation.regions import Level


class Task(NamedTuple):
    name: str
    open: Callable[[], Picture]
    level: Level
    number: int = 1
    given: Layout | Outline | None = None  # It says where the lines are, so none is looked for.

    @property
    def title(self) -> str:
        return page_title(self.name, self.number)


def tasks_of(document: Document | BadInput, level: Level) -> Iterator[Task | BadInput]:
    if not isinstance(document, Document):
        yield document
        return
    for number, page in enumerate(document.pages, 1):
        yield Task(document.name, page, level, number)


def known_layout(path: StrPath | None) -> Layout | None:
    if path is None:
        return None
    from hwrc._formats.layouts.files import read_layout

    return _with_faults_named(read_layout(path))


def layout_beside(image: Path, number: int) -> Layout:
    from hwrc._formats.layouts.files import find_layout

    return _with_faults_named(find_layout(image, number))


def _with_faults_named(layout: Layout) -> Layout:
    for _, message in layout.faults():
        logging.getLogger("hwrc").warning("%s", message)
    return layout
