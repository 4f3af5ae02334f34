"""A page's regions and text lines, as an ALTO or PAGE file gives them."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hwrc._datasets.outline import Frame, Outline, Points, as_polygon
from hwrc._datasets.sample import Sample, right_to_left
from hwrc._images.pictures import IMAGE_SUFFIXES, Picture
from hwrc._results import GivenLayout, GivenLine, GivenRegion, direction_of
from hwrc._results import Points as Pixels
from hwrc._segmentation.regions import KnownLine, KnownLines
from hwrc._segmentation.views import View


class TextWord(NamedTuple):
    text: str
    polygon: Points | None
    confidence: float | None


class TextRegion(NamedTuple):
    id: str
    polygon: Points | None


@dataclass(frozen=True, eq=False)
class TextLine:
    text: str  # Empty if it is not transcribed.
    polygon: Points | None  # None if it is missing or malformed.
    baseline: Points | None
    kind: str  # Its tag in the editor, such as "InterlinearLine".
    x_height: float | None = None  # It is the height of the small letters.
    id: str = ""
    region: int = 0  # It is a place in the layout's regions.
    words: tuple[TextWord, ...] = ()
    is_unchecked: bool = False  # Its text is still what hwrc read.


@dataclass(frozen=True)
class Layout:
    path: Path
    image_name: str
    # This is the page's size in the file's units, or zeros if the file does not say.
    size: tuple[float, float]
    lines: list[TextLine]
    complete: bool = False  # Whether the file promises that no writing lacks a line.
    regions: list[TextRegion] = field(default_factory=list)  # They are in reading order.
    format: str = "page"
    year: int = 0
    index: int = 0  # An ALTO file may have several pages.
    software: str = ""
    has_marks: bool = False  # Some of its ids say what hwrc read.
    number: int | None = None  # It is the page of the image's file, if it says which.

    @property
    def frame(self) -> Frame:
        sides = [np.ptp(line.polygon, axis=0) for line in self.lines if line.polygon is not None]
        across, down = sum(sides, np.zeros(2))
        return Frame(self.path, self.size, level=bool(across >= down))

    def known_lines(self, picture: Picture) -> KnownLines:
        frame = self.frame
        shown = frame.view(picture)

        def pixels(points: Points | None) -> Pixels:
            placed = (
                () if points is None else frame.place(points, shown).round().astype(int).tolist()
            )
            return tuple((x, y) for x, y in placed)

        def outline(points: Points | None) -> Pixels:
            return pixels(None if points is None else as_polygon(points))

        known = []
        given: list[list[GivenLine]] = [[] for _ in self.regions]
        for line in self.lines:
            if line.polygon is not None:
                origin = line.region, len(given[line.region])
                known.append(KnownLine(*_outline(line, frame).locate(shown), origin))
            given[line.region].append(
                GivenLine(line.id, outline(line.polygon), pixels(line.baseline))
            )
        regions = (
            GivenRegion(region.id, outline(region.polygon), tuple(lines))
            for region, lines in zip(self.regions, given, strict=True)
        )
        basis = np.array([[1.0, 0], [0, 1], [0, 0]])
        to_file = np.linalg.solve(
            np.column_stack([frame.unclipped(basis, shown), np.ones(3)]), basis
        )
        layout = GivenLayout(
            self.path, self.format, self.year, self.index, tuple(regions), tuple(to_file.ravel())
        )
        return KnownLines(known, layout, View.of(shown))

    def faults(self) -> Iterator[tuple[TextLine, str]]:
        """The lines that cannot be read, each with a message."""
        for number, line in enumerate(self.lines, 1):
            if line.polygon is None:
                yield line, f"{self._origin(number)}: its outline is missing or malformed"

    def samples(self, unchecked_too: bool = True) -> list[Sample]:
        image, frame = self.image(), self.frame
        return [
            Sample(
                self._origin(n),
                image,
                line.text,
                str(self.path),
                _outline(line, frame),
                page=self.number,
            )
            for n, line in enumerate(self.lines, 1)
            if line.text and line.polygon is not None and (unchecked_too or not line.is_unchecked)
        ]

    def image(self) -> Path:
        """The path that the file gives, from its folder or the one above. Failing that, the
        image's name alone, and then the file's own name with an image's suffix."""
        given = Path(self.image_name.replace("\\", "/").removeprefix("file://"))
        suffixes = (case for suffix in sorted(IMAGE_SUFFIXES) for case in (suffix, suffix.upper()))
        folders = self.path.parent, self.path.absolute().parent.parent
        candidates = [folder / given for folder in folders]
        names = [given.name, *(self.path.stem + suffix for suffix in suffixes)]
        candidates += [folder / name for folder in folders for name in names]
        for path in candidates:
            with contextlib.suppress(OSError):  # A URL can be too long for a path.
                if path.is_file():
                    return path
        return self.path.parent / (given.name or self.path.stem)

    def _origin(self, number: int) -> str:
        return f"{self.path}, text line {number}"


def _outline(line: TextLine, frame: Frame) -> Outline:
    assert line.polygon is not None
    baseline = line.baseline
    # Some editors draw the baselines of Arabic or Hebrew leftwards, though the letters are upright.
    if baseline is not None and abs(direction_of(baseline)) > 135 and right_to_left([line.text]):
        baseline = baseline[::-1]
    return Outline(frame, line.polygon, baseline)
