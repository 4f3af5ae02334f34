"""A page's lines as regions of the picture, in reading order."""

import itertools

import numpy as np

from hwrc import _core
from hwrc._layout.preview import Mask, preview_of
from hwrc._layout.ridges import Ridge, find_ridges
from hwrc._pictures import Picture

# In units of the writing's size.
_GUTTER, _NARROWEST_COLUMN = 3, 10


def find_lines(picture: Picture) -> list[_core.Region]:
    preview = preview_of(picture)
    if preview is None:
        return []
    regions = []
    for left, right in _columns(preview.ink, preview.size):
        ink = np.ascontiguousarray(preview.ink[:, left:right])
        ridges = _in_reading_order(find_ridges(ink, preview.size), preview.size)
        to_picture = preview.to_picture @ [[1, 0, left], [0, 1, 0], [0, 0, 1]]
        regions += _core.outline_lines(
            ink,
            preview.size,
            to_picture.ravel().tolist(),
            picture.width,
            picture.height,
            preview.paper,
            preview.light_ink,
            [ridge.points for ridge in ridges],
        )
    return regions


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
