"""Training examples for the line finder: reduced pages, and where their lines lie."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hwrc._formats.layouts.model import Frame, Layout, Points, TextLine
from hwrc._images.pictures import Picture, open_document
from hwrc._model.canvas import line_canvas
from hwrc._runtime.checks import describe
from hwrc._runtime.threads import catching, ordered_map
from hwrc._segmentation.line_finder import Grey
from hwrc._segmentation.outlines import polygon_region

_KEPT_SIZE = 11  # Pixels. Pages are reduced until their small letters are this high.
_MOST_AREA = 4_000_000
_STEEPEST = math.tan(math.radians(30))


@dataclass(frozen=True, eq=False)
class LabelledLine:
    middle: Points  # It runs through the small letters, in the direction of writing.
    x_height: float  # Their height.
    drop: float | None = None  # From the file's baseline to the measured one, in sizes.


@dataclass(frozen=True, eq=False)
class LabelledPage:
    grey: Grey
    lines: list[LabelledLine]
    x_height: float  # The median of the lines'.
    unmeasured: list[Points]  # The polygons of lines whose middle or size is not known.
    complete: bool  # Otherwise there may be writing that has no line.


def prepare_pages(
    layouts: Sequence[Layout], threads: int, say: Callable[[str], None]
) -> list[LabelledPage]:
    pages = []
    results = ordered_map(catching(_prepare), layouts, threads)
    for layout, page in zip(layouts, results, strict=True):
        if isinstance(page, LabelledPage):
            pages.append(page)
        else:
            say(f"{layout.path}: left out: {describe(page)}")
    if not any(page.lines for page in pages):
        raise ValueError("no page has a line that can be used")
    return pages


def _prepare(layout: Layout) -> LabelledPage:
    frame = layout.frame
    picture = frame.view(open_document(layout.image()).page(layout.number))
    lines, unmeasured = [], []
    for line in layout.lines:
        if line.polygon is None:
            continue
        if measured := _measure(line, frame.place(line.polygon, picture), frame, picture):
            lines.append(measured)
        else:
            unmeasured.append(frame.place(line.polygon, picture))
    if not lines and not layout.complete:
        raise ValueError("it has no lines that run across the page")

    x_height = float(np.median([line.x_height for line in lines] or [_KEPT_SIZE]))
    # Some transcribers draw baselines under the letters, and some through them.
    drops = [line.drop for line in lines if line.drop is not None]
    drop = np.array([0, np.median(drops or [0])])
    step = max(1, x_height / _KEPT_SIZE, math.sqrt(picture.width * picture.height / _MOST_AREA))
    grey = picture.reduced(step)
    scale = np.divide(grey.shape[::-1], [picture.width, picture.height])
    return LabelledPage(
        grey,
        [
            LabelledLine((line.middle + drop * line.x_height) * scale, line.x_height / step)
            for line in lines
        ],
        x_height / step,
        [polygon * scale for polygon in unmeasured],
        layout.complete,
    )


def _measure(
    line: TextLine, polygon: Points, frame: Frame, picture: Picture
) -> LabelledLine | None:
    """What the file does not say is measured as reading would measure it."""
    baseline = None if line.baseline is None else frame.place(line.baseline, picture)
    if baseline is not None:
        across, down = baseline[-1] - baseline[0]
        if abs(down) >= _STEEPEST * across:
            return None
    x_height = line.x_height and line.x_height * frame.scale(picture)[1]
    if baseline is not None and x_height:
        return LabelledLine(baseline - [0, x_height / 2], x_height)
    region = polygon_region(polygon)
    canvas = line_canvas(picture, region)
    if canvas is None:
        return None
    x_height = x_height or canvas.x_height
    measured = np.array(canvas.baseline(), float)
    if baseline is None:
        return LabelledLine(measured - [0, x_height / 2], x_height)
    drop = np.mean(measured[:, 1] - np.interp(measured[:, 0], *baseline.T)) / x_height
    return LabelledLine(baseline - [0, x_height / 2], x_height, float(drop))
