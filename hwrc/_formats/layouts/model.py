"""A page's regions and text lines, as an ALTO or PAGE file gives them."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwrc._files.record import recorded_source
from hwrc._formats.layouts.mets import files_with
from hwrc._images.pictures import IMAGE_SUFFIXES, Picture

Points = NDArray[np.float64]  # [N, 2]: x and y.

IMAGE_FOLDERS = ("images", "img", "image")


def as_polygon(points: Points) -> Points:
    """Two points are the corners of a box."""
    return points if len(points) > 2 else points.ravel()[[[0, 1], [2, 1], [2, 3], [0, 3]]]


@dataclass(frozen=True)
class Frame:
    """The coordinates of an ALTO or PAGE file."""

    path: Path
    # This is the page's size in the file's units, or zeros if the file does not say.
    size: tuple[float, float]
    level: bool  # Whether its lines run across the page, and not down it.

    def view(self, picture: Picture) -> Picture:
        """The picture, turned so that the file's lines can be read.

        Some editors ignore EXIF. If the lines are level in the stored pixels, those are what the
        transcriber saw, and it is the camera that was wrong.
        """
        in_stored_pixels = not self._fits(picture) and self._fits(picture.as_stored())
        return picture.as_stored() if in_stored_pixels and self.level else picture

    def place(self, points: Points, view: Picture) -> Points:
        """The file's points in the pixels of `view`."""
        sides = np.array([view.width, view.height])
        return np.clip(self.unclipped(points, view), 0, sides)

    def unclipped(self, points: Points, view: Picture) -> Points:
        if self._fits(view):
            return points * self.scale(view)
        if self._fits(view.as_stored()):
            return view.from_stored(points * self.scale(view.as_stored()))
        raise ValueError(
            f"{self.path} describes a page of {self.size[0]:g} x {self.size[1]:g}, but the "
            f"image is {view.width} x {view.height}"
        )

    def scale(self, picture: Picture) -> Points:
        if not all(self.size):
            return np.ones(2)
        return np.array([picture.width / self.size[0], picture.height / self.size[1]])

    def _fits(self, picture: Picture) -> bool:
        across, down = self.scale(picture)
        return bool(0.95 < across / down < 1.05)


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
    # Once it is placed on its image, this [3, 2] matrix takes (x, y, 1) back to the file's units.
    to_file: Points | None = None

    @property
    def frame(self) -> Frame:
        sides = [np.ptp(line.polygon, axis=0) for line in self.lines if line.polygon is not None]
        across, down = sum(sides, np.zeros(2))
        return Frame(self.path, self.size, level=bool(across >= down))

    def placed_on(self, picture: Picture) -> "Layout":
        """Returns the same layout in the pixels of the picture, as the file shows that."""
        frame = self.frame
        shown = frame.view(picture)

        def pixels(points: Points | None) -> Points | None:
            return None if points is None else frame.place(points, shown).round()

        def outline(points: Points | None) -> Points | None:
            return pixels(None if points is None else as_polygon(points))

        lines = [
            replace(line, polygon=outline(line.polygon), baseline=pixels(line.baseline))
            for line in self.lines
        ]
        regions = [TextRegion(region.id, outline(region.polygon)) for region in self.regions]
        basis = np.array([[1.0, 0], [0, 1], [0, 0]])
        placed_basis = np.column_stack([frame.unclipped(basis, shown), np.ones(3)])
        size, to_file = (shown.width, shown.height), np.linalg.solve(placed_basis, basis)
        return replace(self, size=size, lines=lines, regions=regions, to_file=to_file)

    def faults(self) -> Iterator[tuple[TextLine, str]]:
        """The lines that cannot be read, each with a message."""
        for number, line in enumerate(self.lines, 1):
            if line.polygon is None:
                yield line, f"{self.origin(number)}: its outline is missing or malformed"

    def image(self) -> Path:
        """Looks for the path that the file gives, from its folder and the one above. Then it tries
        the image's name alone, and the file's own name with an image's suffix. Last come a
        workspace's list, and the folders in which editors export images."""
        given = Path(self.image_name.replace("\\", "/").removeprefix("file://"))
        suffixes = (case for suffix in sorted(IMAGE_SUFFIXES) for case in (suffix, suffix.upper()))
        folders = self.path.parent, self.path.absolute().parent.parent
        candidates = [folder / given for folder in folders]
        candidates += recorded_source(self.path, given.name)
        names = [given.name, *(self.path.stem + suffix for suffix in suffixes)]
        candidates += [folder / name for folder in folders for name in names]
        candidates += [p for p in files_with(self.path) if p.suffix.lower() in IMAGE_SUFFIXES]
        beside = (folder / name for folder in folders for name in IMAGE_FOLDERS)
        candidates += [folder / name for folder in beside if folder.is_dir() for name in names]
        for path in candidates:
            with contextlib.suppress(OSError):  # A URL can be too long for a path.
                if path.is_file():
                    return path
        return self.path.parent / (given.name or self.path.stem)

    def origin(self, number: int) -> str:
        return f"{self.path}, text line {number}"
