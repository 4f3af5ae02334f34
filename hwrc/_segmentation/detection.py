"""Runs the line finder on a page again until the writing is upright and at the right scale."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from hwrc import _core
from hwrc._images.pictures import PAGE_STEP
from hwrc._model.finder_spec import X_HEIGHT
from hwrc._segmentation.views import View

_FIRST_AREA = 450_000  # Pixels. An A4 page at 300 dpi is looked at every 4.4.
_MOST_AREA = 64_000_000
_GOOD_X_HEIGHTS = (4.8, 10)  # These are x-heights in the pixels that the line finder sees.
_MAX_PASSES = 4
_PROBE = 512  # Pixels.
_DRAWN_SIZE = 20  # A view that has to be drawn gets this x-height.
# In x-heights. Less writing than this is too little to tell the scale by, or the angle.
_ENOUGH_WRITING = 12
_ENOUGH_CROSSWISE = 20  # Edges and creases give the line finder nearly as much.


class Finder(NamedTuple):
    native: _core.LineFinder
    threads: int  # So many work on each page.


class DetectionPass(NamedTuple):
    view: View
    step: float  # The view's pixels to one of the preview's.
    native: _core.Detection
    stats: _core.PageStats | None
    length: float  # It is that of `stats`, or 0.


def best_pass(
    view: View, finder: Finder, may_turn: bool = True, step: float | None = None
) -> DetectionPass:
    """`step` is the scale to begin at, if that is known."""
    detection = _detect(view, finder, step) if step else _first_pass(view, finder)
    for _ in range(_MAX_PASSES - 1):
        if detection.stats is None:
            break
        view, x_height = detection.view, detection.stats.x_height * detection.step
        if may_turn and detection.length > _ENOUGH_WRITING:
            view = _upright(view, detection.stats.angle, x_height)
            x_height *= detection.view.step / view.step
        step = _allowed(view, x_height / X_HEIGHT)
        well_sized = _GOOD_X_HEIGHTS[0] <= detection.stats.x_height <= _GOOD_X_HEIGHTS[1]
        if view is detection.view and (well_sized or 0.85 < step / detection.step < 1.15):
            break
        # Once it is turned over, it is for reading to say whether that was wrong.
        may_turn = may_turn and view is detection.view
        closer = _detect(view, finder, step)
        if closer.stats is None:
            break
        detection = closer
    return detection


def crosswise_pass(main: DetectionPass, finder: Finder) -> DetectionPass | None:
    """Looks at the writing that runs up or down the page, at its own scale, if there is enough."""
    stats = main.native.crosswise
    if stats is None or stats.length < _ENOUGH_CROSSWISE:
        return None
    view = main.view.turned(round(stats.angle / 90))
    # The line finder overrates the size of writing that it sees sideways.
    return _detect(view, finder, _allowed(view, 0.8 * main.step * stats.x_height / X_HEIGHT))


def usual_step(view: View) -> float:
    width, height = view.picture.width, view.picture.height
    # A wide picture is likely a part of a sheet, with writing as large as the whole would have.
    sheet = width * height * min(max(width / height, 1), 2)
    return max(1, math.sqrt(sheet / _FIRST_AREA))


def _first_pass(view: View, finder: Finder) -> DetectionPass:
    """Where the usual scale shows next to nothing, the writing may be very large or very small."""
    step = usual_step(view)
    detections = [_detect(view, finder, step)]
    if detections[0].length >= _ENOUGH_WRITING:
        return detections[0]
    detections.append(_detect(view, finder, 4 * step))
    if max(detection.length for detection in detections) < _ENOUGH_WRITING and step > 2:
        detections.append(_detect(view, finder, _allowed(view, max(1, step / 3))))
    # The pass in which writing covers most of the page wins.
    return max(
        detections, key=lambda at: at.length * (at.stats.x_height * at.step) ** 2 if at.stats else 0
    )


def step_of_small_writing(view: View, finder: Finder, place: np.ndarray | None) -> float | None:
    """A large sheet takes long at a fine scale, so each scale is tried on one part of it. That is
    the part round `place`, or else the inkiest."""
    step, finest = usual_step(view), _allowed(view, 1)
    while step > finest:
        step = max(finest, step / 2.5)
        if place is None:
            part = _inkiest_part(view.picture.reduced(step, PAGE_STEP, finder.threads))
        else:
            part = _core.reduced_part(view.picture.native, step, place[0], place[1], _PROBE)
        stats = finder.native.maps(part, finder.threads).stats
        if stats and stats.length > _ENOUGH_WRITING:
            if stats.x_height < _GOOD_X_HEIGHTS[1]:
                return _allowed(view, step * stats.x_height / X_HEIGHT)
            if place is not None:  # The writing is known to be there, and this is too near it.
                break
    return None


def _inkiest_part(grey: np.ndarray) -> np.ndarray:
    corners = itertools.product(*(range(0, side, _PROBE) for side in grey.shape))
    tiles = [grey[top : top + _PROBE, left : left + _PROBE] for top, left in corners]
    return max(tiles, key=lambda tile: np.abs(np.diff(tile[::8].astype(int))).sum()).copy()


def _upright(view: View, angle: float, x_height: float) -> View:
    quarters = round(angle / 90)
    if abs(angle - 90 * quarters) > _core.STEEPEST_PAGE:
        return view.deskewed(angle, x_height / _DRAWN_SIZE)
    return view.turned(quarters) if quarters % 4 else view


def _allowed(view: View, step: float) -> float:
    return max(0.5, step, math.sqrt(view.picture.width * view.picture.height / _MOST_AREA))


def _detect(view: View, finder: Finder, step: float) -> DetectionPass:
    native = finder.native.detect(view.picture.native, step, PAGE_STEP, finder.threads)
    stats = native.stats
    return DetectionPass(view, step, native, stats, stats.length if stats else 0)
