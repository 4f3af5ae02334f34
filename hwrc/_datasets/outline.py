"""Where a labelled line lies on its page."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hwrc import _core
from hwrc._images.pictures import Picture
from hwrc._results import direction_of
from hwrc._segmentation.views import View

Points = NDArray[np.float64]  # [N, 2]: x and y.

_MOST_SLOPE = 12  # Degrees. The canvas levels a line up to this, and a steeper one is cut out.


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


@dataclass(frozen=True, eq=False)
class Outline:
    frame: Frame
    polygon: Points  # Two points are the corners of a box.
    baseline: Points | None = None  # It runs in the direction of writing.

    def locate(self, picture: Picture) -> tuple[View, _core.Region]:
        """A view in which the line runs from left to right, and its region there."""
        shown = self.frame.view(picture)
        view, polygon, angle = View.of(shown), self.frame.place(self.polygon, shown), 0.0
        if self.baseline is not None:
            baseline = self.frame.unclipped(self.baseline, shown)
            angle = (
                direction_of(baseline * shown.pixel_size)
                if _tells_direction(baseline, polygon)
                else 0
            )
        quarters = round(angle / 90)
        if abs(angle - 90 * quarters) > _MOST_SLOPE:
            polygon = as_polygon(polygon)
            view = view.round_line(view.from_image(polygon), angle)
        elif quarters:
            view = view.turned(quarters)
        return view, polygon_region(view.from_image(polygon))


def as_polygon(points: Points) -> Points:
    """Two points are the corners of a box."""
    return points if len(points) > 2 else points.ravel()[[[0, 1], [2, 1], [2, 3], [0, 3]]]


def _tells_direction(baseline: Points, polygon: Points) -> bool:
    """A baseline that is a slip of the mouse points anywhere."""
    return bool(np.linalg.norm(baseline[-1] - baseline[0]) > 0.25 * np.ptp(polygon, axis=0).max())


def polygon_region(polygon: Points) -> _core.Region:
    """Its box, and its highest and lowest edge in every other column."""
    left, top = polygon.min(axis=0)
    right, bottom = np.maximum(polygon.max(axis=0), [left + 1, top + 1])
    if len(polygon) < 3:
        return _core.Region((left, top, right, bottom))
    count = max(1, int(right - left) // 2)
    xs = left + (np.arange(count) + 0.5) * (right - left) / count
    upper, lower = np.full(count, bottom), np.full(count, top)
    for a, b in zip(polygon, np.roll(polygon, 1, axis=0), strict=True):
        (x0, y0), (x1, y1) = (a, b) if a[0] < b[0] else (b, a)
        part = slice(*np.searchsorted(xs, [x0, x1]))
        ys = np.interp(xs[part], [x0, x1], [y0, y1])
        upper[part] = np.minimum(upper[part], ys)
        lower[part] = np.maximum(lower[part], ys)
    return _core.Region((left, top, right, bottom), upper.tolist(), lower.tolist())
