"""Finds writing that is much smaller than the rest of its page, such as a form's print.

The page is looked at on the scale of most of its writing, where the finder sees such lines only
faintly, and in pieces. Bands of the page with a long, faint trace are looked at again, enlarged.
"""

import numpy as np

from hwrc import _core
from hwrc._segmentation.detection import DetectionPass
from hwrc._segmentation.line_finder import LineFinder

_ZOOM = 2

# These are in the pixels of the detection pass.
_MOST_AREA = 120_000  # Bands of this total area take about as long as a usual first pass.
_FAINT_TRACE = 120  # A trace of this length is worth a second pass.
_REACH = 24  # A band reaches so far above and below its trace.
_SEEMS_SMALL = 5.5  # The finder takes letters that are too small for it to be nearly this high.
_SMALL = 4

# These are in a small line's x-heights.
_SHORTEST = 20  # Enlarged, a dash or the loops of a large word can pass for a short line.
_CONTEXT = 4  # A line that is nearer to the band's edge may be the top or foot of a larger one.


def with_small_print(
    detection: DetectionPass, finder: LineFinder, centerlines: list[_core.Centerline]
) -> list[_core.Centerline]:
    """The pass's centerlines, with whole small lines in place of their pieces."""
    small = [line for band in _bands(detection) for line in _small_lines(detection, finder, *band)]
    return _core.with_small_lines(centerlines, small) if small else centerlines


def _bands(detection: DetectionPass) -> list[tuple[int, int]]:
    """Their first rows and their ends, for the longest traces."""
    height, width = detection.grey.shape
    lengths = detection.maps.faint_traces(_SEEMS_SMALL)
    rows = [row for row, length in enumerate(lengths) if length >= _FAINT_TRACE]
    if not rows:
        return []
    chosen = np.zeros(height, bool)
    for row in sorted(rows, key=lambda row: -lengths[row]):
        y = row * _core.CORE_CELL
        chosen[max(0, y - _REACH) : y + _REACH] = True
        if np.count_nonzero(chosen) * width > _MOST_AREA:
            break
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _small_lines(
    detection: DetectionPass, finder: LineFinder, top: int, bottom: int
) -> list[_core.Centerline]:
    picture, (height, width) = detection.view.picture, detection.grey.shape
    step = picture.height / height
    box = 0, top * step, picture.width, min(picture.height, bottom * step)
    source = picture.sufficient_source(step / _ZOOM)
    levels = source.scaled(box, _ZOOM * width, _ZOOM * (bottom - top))
    grey = np.ascontiguousarray(levels.clip(0, 255, levels).round(out=levels), np.uint8)
    lines = []
    for centerline in finder.maps(grey).centerlines():
        xs, ys, x_height = (
            centerline.xs / _ZOOM,
            centerline.ys / _ZOOM + top,
            centerline.x_height / _ZOOM,
        )
        clear_above = top == 0 or ys.min() > top + _CONTEXT * x_height
        clear_below = bottom == height or ys.max() < bottom - _CONTEXT * x_height
        if x_height < _SMALL and np.ptp(xs) > _SHORTEST * x_height and clear_above and clear_below:
            lines.append(_core.Centerline(xs.astype(np.float32), ys.astype(np.float32), x_height))
    return lines
