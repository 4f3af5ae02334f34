import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from hwrc import _core
from hwrc._formats.layouts.model import Layout
from hwrc._images.pictures import Picture
from hwrc._segmentation.outlines import Outline
from hwrc._segmentation.views import View


@dataclass(frozen=True, eq=False)
class Sheet:
    """One image in a shard of a packed set, which holds crops of these widths."""

    shard: Path
    number: int
    widths: list[int]


class PackedCrop(NamedTuple):
    sheet: Sheet
    place: int


@dataclass(frozen=True)
class Sample:
    origin: str  # Where its label stands, for messages: "train.tsv, line 7".
    image: Path
    text: str
    writer: str | None = None
    outline: Outline | None = None  # None for the whole image.
    draws: float = 1  # How often an epoch takes it, on average.
    packed: PackedCrop | None = None  # If it is set, `image` is its shard.
    page: int | None = None  # It is set, from 1, if `image` may have several pages.

    @property
    def picture_id(self) -> str:
        """It is equal for samples that are parts of one picture, however its path is spelt."""
        path = os.path.abspath(self.image)
        if self.packed:
            return f"{path} {self.packed.sheet.number} {self.packed.place}"
        return f"{path} {self.page}" if self.page else path

    def locate(self, picture: Picture) -> tuple[Picture, _core.Region]:
        """The view of its image in which it is level, and its region there."""
        if self.outline is None:
            picture = picture if picture.pixel_size == (1, 1) else View.of(picture).picture
            return picture, _core.Region(picture.box)
        view, region = self.outline.locate(picture)
        return view.picture, region


@dataclass(frozen=True)
class Fault:
    """A line or a file that was left out."""

    message: str
    loses_label: bool = True


def are_lines(labels: Sequence[str]) -> bool:
    """Whether a set holds lines. In a set of words, a label seldom has a space."""
    return 50 * sum(" " in label for label in labels) > len(labels)


def samples_of(layout: Layout, unchecked_too: bool = True) -> list[Sample]:
    image, frame, writer = layout.image(), layout.frame, str(layout.path)
    return [
        Sample(
            layout.origin(n), image, line.text, writer, Outline.of(line, frame), page=layout.number
        )
        for n, line in enumerate(layout.lines, 1)
        if line.text and line.polygon is not None and (unchecked_too or not line.is_unchecked)
    ]
