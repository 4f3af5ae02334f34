"""What reading gives. A box is (left, top, right, bottom) in the image's own pixels, as a
viewer shows it.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

Box = tuple[int, int, int, int]
Points = tuple[tuple[int, int], ...]  # x and y.


@dataclass(frozen=True)
class Word:
    text: str
    box: Box
    confidence: float  # The probability that it is exactly right.


@dataclass(frozen=True)
class Line:
    text: str
    box: Box
    confidence: float  # The mean over its words.
    words: tuple[Word, ...]
    baseline: Points = ()  # In the direction of writing.
    polygon: Points = ()
    block: int = 0  # The number of its paragraph, column or table, from 0.


@dataclass(frozen=True)
class Page:
    lines: tuple[Line, ...]  # In reading order.
    width: int
    height: int
    source: str  # The path, or "<bytes>", "<array>" or "<image>".
    number: int = 1  # In a file of several pages.
    rotation: float = 0  # The writing is turned by so many degrees counter-clockwise, up to ±180.
    language: str | None = None  # That it was read in.

    @property
    def text(self) -> str:
        return "\n".join(line.text for line in self.lines)

    @property
    def confidence(self) -> float:
        """The mean over its words; 0 for a blank page."""
        return mean_confidence([word for line in self.lines for word in line.words])


def blocks_of(page: Page) -> list[list[Line]]:
    return [list(lines) for _, lines in itertools.groupby(page.lines, lambda line: line.block)]


def corners(box: Box) -> Points:
    left, top, right, bottom = box
    return (left, top), (right, top), (right, bottom), (left, bottom)


def box_round(lines: list[Line]) -> Box:
    """With their polygons, which may reach beyond their words."""
    points = [(x, y, x, y) for line in lines for x, y in line.polygon]
    return enclosing([line.box for line in lines] + points)


def mean_confidence(words: Sequence[Word]) -> float:
    return sum(word.confidence for word in words) / max(1, len(words))


def enclosing(boxes: list[Box]) -> Box:
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return min(lefts), min(tops), max(rights), max(bottoms)
