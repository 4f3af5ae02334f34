"""What reading gives. A box is (left, top, right, bottom) in the image's own pixels, as a
viewer shows it.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hwrc._files.direction import has_right_to_left, is_right_to_left, reordered

if TYPE_CHECKING:
    from hwrc._formats.layouts.model import Layout

Box = tuple[int, int, int, int]
Points = tuple[tuple[int, int], ...]  # x and y.
Cell = tuple[int, int, int]  # It is a table, a row and a column.

_LEAST_ROTATION = 2  # Degrees. Less than this is the writer's hand, and not the page.


@dataclass(frozen=True)
class Word:
    """One word that was read.

    Attributes:
        text: The word, with any punctuation that touches it.
        box: (left, top, right, bottom), in the image's pixels as a viewer shows them.
        confidence: The probability that the text is exactly right.
    """

    text: str
    box: Box
    confidence: float


@dataclass(frozen=True)
class Line:
    """One line of writing, or one line of a table's cell.

    Attributes:
        text: Its words, with a space between each two.
        box: The box round its words.
        confidence: The mean of its words' confidences.
        words: Its words, in the direction of writing.
        baseline: (x, y) points under its small letters, in the direction of writing.
        polygon: (x, y) points round the part of the image that was read.
        block: The number of its paragraph, column or table, from 0.
        table, row, column: Its table's number on the page and its cell's place, all from 0. They
            are None outside a table.
    """

    text: str
    box: Box
    confidence: float
    words: tuple[Word, ...]
    baseline: Points = ()
    polygon: Points = ()
    block: int = 0
    table: int | None = None
    row: int | None = None
    column: int | None = None

    @property
    def rotation(self) -> float:
        """The angle of its baseline, in degrees counter-clockwise from -180 to 180."""
        return page_rotation(direction_of(np.array(self.baseline))) if self.baseline else 0.0


@dataclass(frozen=True)
class Page:
    """What was read of one image, or of one page of a file.

    Attributes:
        lines: Its lines, in reading order.
        width, height: The image's size in pixels.
        source: The path, or "<bytes>", "<array>" or "<image>".
        number: Its number in the file, from 1.
        rotation: The writing's angle in degrees counter-clockwise, from -180 to 180.
        language: The language that it was read in, if any.
        model: The name of the bundled model that read it, or the path of your own.
    """

    lines: tuple[Line, ...]
    width: int
    height: int
    source: str
    number: int = 1
    rotation: float = 0
    language: str | None = None
    model: str | None = None

    @property
    def text(self) -> str:
        """The text of its lines, with a line break between each two."""
        return "\n".join(line.text for line in self.lines)

    @property
    def confidence(self) -> float:
        """The mean of its words' confidences, or 0 if it is blank."""
        return mean_confidence([word for line in self.lines for word in line.words])


class LineScores(NamedTuple):
    """What search and forced alignment need of a line."""

    pruned: bytes  # src_cpp/ctc/spotting/pruned_scores.h describes these.
    angle: float  # The writing runs so many degrees counter-clockwise in the image.
    # Each is a frame and its distance along that direction. Frames between two are evenly spaced.
    knots: Points


# It is a region of the given layout, and one of its lines. A line that was found there has None.
Origin = tuple[int, int | None]


@dataclass(frozen=True)
class DetailedPage(Page):
    """It adds what only hwrc's own writers use. Each tuple is empty, or as long as `lines`."""

    scores: tuple[LineScores, ...] = ()
    layout: "Layout | None" = None  # It gave the lines, and is placed on the page.
    origins: tuple[Origin, ...] = ()
    digest: str = ""  # It identifies the picture by its content.


@dataclass(frozen=True)
class AlignedPage(Page):
    """A page whose lines hold the words of a transcript.

    Attributes:
        left_out: The passages of the transcript that have no place on the page.
        unplaced: The lines that the transcript has no text for, as they were read.
    """

    left_out: tuple[str, ...] = ()
    unplaced: tuple[Line, ...] = ()


@dataclass(frozen=True)
class TranscribedPage(DetailedPage):
    """Its text is a person's. It keeps the reading that the text was placed on."""

    reading: DetailedPage | None = None
    texts: tuple[str, ...] = ()  # Each line of the reading has one, which may be empty.


@dataclass(frozen=True)
class UnreadPage(Page):
    """It keeps the place, in a PDF, of a page that could not be read."""


def page_title(source: str, number: int) -> str:
    return source if number == 1 else f"{source}, page {number}"


def layout_files_of(pages: Iterable[Page]) -> list[Path]:
    return [page.layout.path for page in pages if isinstance(page, DetailedPage) and page.layout]


def without_details(page: Page) -> Page:
    return Page(*(getattr(page, field.name) for field in fields(Page)))


def axes_at(angle: float) -> np.ndarray:
    """Where the x and y axes point once they are turned counter-clockwise. y runs down."""
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    return np.array([[cos, -sin], [sin, cos]]).round(12)


def direction_of(baseline: np.ndarray) -> float:
    """In degrees counter-clockwise, from its first point to its last."""
    across, down = baseline[-1] - baseline[0]
    return math.degrees(math.atan2(-down, across))


def in_other_order(line: Line) -> Line:
    """Takes a line from visual to logical order, or back. Most lines are the same in both."""
    if not has_right_to_left(line.text):
        return line
    text, waiting = reordered(line.text), list(line.words)
    waiting = waiting[::-1] if is_right_to_left(text) else waiting
    words = []
    for spelt in text.split():
        # A word keeps its letters in either order, but for its brackets.
        at = next((at for at, w in enumerate(waiting) if sorted(w.text) == sorted(spelt)), 0)
        words.append(replace(waiting.pop(at) if waiting else line.words[0], text=spelt))
    return replace(line, text=text, words=tuple(words))


def rotation_on(page: Page, line: Line) -> float:
    """Returns the page's rotation, with the quarter turns that the line has against it."""
    has_direction = line.baseline and line.baseline[0] != line.baseline[-1]
    return page.rotation + 90 * round((line.rotation - page.rotation) / 90) * bool(has_direction)


def median_direction(lines: Iterable[Line]) -> float:
    """Returns the middle one of the baselines' directions, in degrees, or 0 if there are none."""
    angles = [direction_of(np.array(line.baseline)) for line in lines if line.baseline] or [0]
    # They are ordered by their turn from the mean direction, as 179° and -179° are neighbours.
    mean = np.angle(np.exp(1j * np.radians(angles)).sum(), deg=True)
    return sorted(angles, key=lambda angle: (angle - mean + 180) % 360)[len(angles) // 2]


def inside(points: np.ndarray, polygon: np.ndarray) -> np.ndarray:
    """Whether each of [N, 2] points is in a polygon, by the number of edges to its right."""
    (x, y), (x0, y0), (x1, y1) = points.T[..., None], polygon.T, np.roll(polygon, 1, axis=0).T
    is_left = ((x - x0) * (y1 - y0) < (y - y0) * (x1 - x0)) == (y1 > y0)
    return np.asarray((((y0 > y) != (y1 > y)) & is_left).sum(axis=1) % 2 == 1)


def blocks_of(page: Page) -> list[list[Line]]:
    return [list(lines) for _, lines in itertools.groupby(page.lines, lambda line: line.block)]


def corners(box: Box) -> Points:
    left, top, right, bottom = box
    return (left, top), (right, top), (right, bottom), (left, bottom)


def box_round(lines: list[Line]) -> Box:
    """With their polygons, which may reach beyond their words."""
    points = [(x, y, x, y) for line in lines for x, y in line.polygon]
    return enclosing([line.box for line in lines] + points)


def box_of(points: Sequence[Sequence[int]]) -> Box:
    xs, ys = zip(*points, strict=True)
    return min(xs), min(ys), max(xs), max(ys)


def page_rotation(angle: float) -> float:
    square = 90 * round(angle / 90)
    angle = square if abs(angle - square) < _LEAST_ROTATION else round(angle, 1)
    return round(180.0 - (180 - angle) % 360, 1)


def mean_confidence(words: Sequence[Word]) -> float:
    return sum([word.confidence for word in words]) / max(1, len(words))


def enclosing(boxes: list[Box]) -> Box:
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return min(lefts), min(tops), max(rights), max(bottoms)
