"""A page's lines as regions of the picture, in reading order."""

import itertools

import cv2
import numpy as np
from numpy.typing import NDArray

from hwrc import _core
from hwrc._layout.preview import Mask, Preview, preview_of
from hwrc._layout.ridges import Ridge, find_ridges
from hwrc._pictures import Picture

# In units of the writing's size.
_REACH = 2.2  # Of ascenders and descenders.
_GUTTER, _NARROWEST_COLUMN = 3, 10


def find_lines(picture: Picture) -> list[_core.Region]:
    preview = preview_of(picture)
    if preview is None:
        return []
    regions = []
    for left, right in _columns(preview.ink, preview.size):
        ink = np.ascontiguousarray(preview.ink[:, left:right])
        cost = cv2.blur(ink.astype(np.float32), (1, 3)) + ink
        ridges = _in_reading_order(find_ridges(ink, preview.size), preview.size)
        for ridge in ridges:
            xs = _extent(ink, ridge, preview.size)
            if len(xs) > 2:
                upper, lower = _borders(cost, xs, ridge, ridges, preview.size)
                upper, lower = _hugging(ink, xs, ridge, (upper, lower), preview.size)
                regions.append(_region(picture, preview, xs + left, upper, lower))
    return [region for region in regions if region is not None]


def _columns(ink: Mask, size: float) -> list[tuple[int, int]]:
    """Split at gutters: strips that are empty from top to bottom, with a column on each side."""
    counts = ink.sum(axis=0, dtype=np.int32)
    inked = np.flatnonzero(counts > 0.02 * counts.max())
    cuts = [0]
    for gap in np.flatnonzero(np.diff(inked) > _GUTTER * size):
        cut = int(inked[gap] + inked[gap + 1]) // 2
        if _is_column(ink[:, cuts[-1] : cut], size) and _is_column(ink[:, cut:], size):
            cuts.append(cut)
    return list(itertools.pairwise([*cuts, ink.shape[1]]))


def _is_column(ink: Mask, size: float) -> bool:
    rows = np.count_nonzero(ink.sum(axis=1, dtype=np.int32) > size)
    return bool(rows > 3 * size and np.count_nonzero(ink.any(axis=0)) > _NARROWEST_COLUMN * size)


def _in_reading_order(ridges: list[Ridge], size: float) -> list[Ridge]:
    """Top to bottom, and left to right among those that are level."""
    rows: list[list[Ridge]] = []
    level = -np.inf
    for y, ridge in sorted(((float(r.ys.mean()), r) for r in ridges), key=lambda pair: pair[0]):
        if y - level > 0.8 * size:
            level = y
            rows.append([])
        rows[-1].append(ridge)
    return [ridge for row in rows for ridge in sorted(row, key=lambda r: r.left)]


def _extent(ink: Mask, ridge: Ridge, size: float) -> NDArray[np.int64]:
    """The columns from the line's first ink to its last, with a small margin."""
    height, width = ink.shape
    xs = np.arange(max(0, int(ridge.left - 2 * size)), min(width, int(ridge.right + 2 * size)))
    rows = ridge.y_at(xs).astype(int) + np.arange(-int(0.5 * size), int(0.6 * size) + 1)[:, None]
    inked = xs[ink[rows.clip(0, height - 1), xs].any(axis=0)]
    if not len(inked):
        return inked
    return np.arange(
        max(0, int(inked[0] - 0.6 * size)), min(width, int(inked[-1] + 0.7 * size) + 1)
    )


def _borders(
    cost: NDArray[np.float32], xs: NDArray[np.int64], ridge: Ridge, ridges: list[Ridge], size: float
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The seams above and below the line, which go round its strokes and its neighbours'."""
    centre, far = ridge.y_at(xs), 2 * _REACH * size
    above, below = np.full(len(xs), far), np.full(len(xs), far)
    top, bottom = ridge.top - far, ridge.bottom + far
    for other in ridges:
        if other is not ridge and other.bottom > top and other.top < bottom:
            gap = other.y_at(xs) - centre
            gap[(xs < other.left - size) | (xs > other.right + size)] = 0
            above = np.where(gap < -0.7 * size, np.minimum(above, -gap), above)
            below = np.where(gap > 0.7 * size, np.minimum(below, gap), below)

    def seam(gap: NDArray[np.float64], sign: int) -> NDArray[np.int32]:
        core = np.minimum(0.4 * size, gap / 3)
        ends = centre + sign * core, centre + sign * np.minimum(gap - core, (_REACH + 0.4) * size)
        low, high = (end.clip(0, len(cost) - 1).astype(np.int32) for end in ends[::sign])
        wanted = (centre + sign * gap / 2).astype(np.float32)
        return _core.cheapest_seam(cost, int(xs[0]), low, high, wanted, 0.05 / size)

    return seam(above, -1), seam(below, 1)


def _hugging(
    ink: Mask,
    xs: NDArray[np.int64],
    ridge: Ridge,
    borders: tuple[NDArray[np.int32], NDArray[np.int32]],
    size: float,
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The borders drawn in to near the line's ink, which keeps the sheet's edge out."""
    upper, lower = borders
    top, centre = upper.min(), ridge.y_at(xs)
    rows = np.arange(top, lower.max() + 1)[:, None]
    own = ink[top : top + len(rows), xs[0] : xs[-1] + 1] & (rows >= upper) & (rows <= lower)
    own |= np.abs(rows - centre) < max(1, 0.3 * size)
    near = cv2.dilate(own, np.ones((round(0.8 * size) | 1, round(2 * size) | 1), np.uint8))
    first, last = top + near.argmax(axis=0), rows[-1] - near[::-1].argmax(axis=0)
    return np.maximum(upper, first), np.minimum(lower, last)


def _region(
    picture: Picture,
    preview: Preview,
    xs: NDArray[np.int64],
    upper: NDArray[np.int32],
    lower: NDArray[np.int32],
) -> _core.Region | None:
    top, bottom = (
        preview.to_picture @ np.stack([xs + 0.5, ys + offset, np.ones(len(xs))])
        for ys, offset in ((upper, 0), (lower, 1))
    )
    middle = (top[0] + bottom[0]) / 2
    box = (
        max(0, middle[0]),
        max(0, top[1].min()),
        min(picture.width, middle[-1]),
        min(picture.height, bottom[1].max()),
    )
    if box[2] - box[0] < 2 or box[3] - box[1] < 2:
        return None
    knots = box[0] + (np.arange(len(xs)) + 0.5) * (box[2] - box[0]) / len(xs)
    above, below = (np.interp(knots, np.maximum.accumulate(x), y) for x, y in (top, bottom))

    # Where a shadow's edge crosses the line, the darker side counts, so that it is not read as ink.
    height, width = preview.paper.shape
    rows = (above + np.array([[0.2], [0.5], [0.8]]) * (below - above)) * (height / picture.height)
    columns = (knots * (width / picture.width)).astype(int)
    paper = preview.paper[rows.astype(int).clip(0, height - 1), columns].min(axis=0)
    levels = 255 - paper if preview.light_ink else paper
    return _core.Region(box, above.tolist(), below.tolist(), levels.tolist(), preview.light_ink)
