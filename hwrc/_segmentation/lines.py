"""A page's lines as regions of an upright view of it, in reading order."""

import functools
from dataclasses import dataclass

from hwrc import _core
from hwrc._segmentation.classification import askew_among
from hwrc._segmentation.detection import DetectionPass, Finder, best_pass, usual_step
from hwrc._segmentation.reading_order import reading_order
from hwrc._segmentation.regions import FoundLine
from hwrc._segmentation.sheets import sheets_of
from hwrc._segmentation.views import View

_PALE = 0.6  # A line is pale below this share of the darkness of its page's strong lines.


@dataclass
class DetectedLines:
    last_pass: DetectionPass
    view: View
    lines: list[FoundLine]
    slope: float = 0  # The view's lines slope by so many degrees counter-clockwise.

    @functools.cached_property
    def ink_share(self) -> float:
        """The share of the page that is ink, and neither a rule nor an edge."""
        return _core.ink_share(self.view.picture.native, usual_step(self.view))


def find_lines(
    view: View, finder: Finder, may_turn: bool = True, step: float | None = None
) -> DetectedLines:
    return lines_of(best_pass(view, finder, may_turn, step), finder)


def lines_of(detection: DetectionPass, finder: Finder) -> DetectedLines:
    picture = detection.view.picture
    centerlines, faint, slope, (darkness, paper, light_ink) = finder.native.trace(
        picture.native, detection.native, finder.threads
    )
    if not centerlines or not detection.stats:
        return DetectedLines(detection, detection.view, [])
    sheets = sheets_of(centerlines, faint, slope, darkness)
    blocks, cells = reading_order(sheets, slope, darkness)
    centerlines = [centerline for block in blocks for centerline in block]
    numbers = [number for number, block in enumerate(blocks) for _ in block]
    outlines = _core.outline_lines(
        centerlines, darkness, paper, light_ink, picture.width, picture.height, finder.threads
    )
    inks = sorted([line[1] for line in outlines if line])
    pale = _PALE * inks[len(inks) * 9 // 10] if inks else 0
    askew = askew_among(centerlines, slope)
    lines = [
        FoundLine(
            line[0],
            number,
            line[1] < pale,
            cells.get(centerline),
            centerline.is_faint,
            centerline in askew,
            detection.native.uprightness(centerline),
        )
        for number, centerline, line in zip(numbers, centerlines, outlines, strict=True)
        if line
    ]
    # One stray mark that measures small is not worth decoding the whole JPEG again.
    x_heights = sorted([centerline.x_height for centerline in centerlines])
    step = x_heights[len(x_heights) // 5] * detection.step / _core.CANVAS_X_HEIGHT
    view = detection.view._replace(picture=picture.no_finer_than(step))
    return DetectedLines(detection, view, lines, slope)
