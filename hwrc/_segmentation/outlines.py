"""Where a labelled line lies on its page."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hwrc import _core
from hwrc._files.direction import is_right_to_left
from hwrc._formats.layouts.model import Frame, Points, TextLine, as_polygon
from hwrc._images.pictures import Picture
from hwrc._results import Line, Page, corners, direction_of
from hwrc._segmentation.views import View

_MOST_SLOPE = 12  # Degrees. The canvas levels a line up to this, and a steeper one is cut out.


@dataclass(frozen=True, eq=False)
class Outline:
    frame: Frame
    polygon: Points  # Two points are the corners of a box.
    baseline: Points | None = None  # It runs in the direction of writing.

    @classmethod
    def of(cls, line: TextLine, frame: Frame) -> "Outline":
        assert line.polygon is not None
        baseline = line.baseline
        # Some editors draw the baselines of Arabic or Hebrew leftwards, with the letters upright.
        if (
            baseline is not None
            and abs(direction_of(baseline)) > 135
            and is_right_to_left(line.text)
        ):
            baseline = baseline[::-1]
        return cls(frame, line.polygon, baseline)

    @classmethod
    def of_reading(cls, line: Line, page: Page, origin: Path) -> "Outline":
        """`origin` is the file to name if the image no longer has the page's size."""
        baseline = np.array(line.baseline, float) if line.baseline else None
        polygon = np.array(line.polygon or corners(line.box), float)
        return cls(Frame(origin, (page.width, page.height), level=False), polygon, baseline)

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
