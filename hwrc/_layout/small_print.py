"""Finds writing that is much smaller than the rest of its page, such as a form's print.

The page is looked at on the scale of most of its writing, where the finder sees such lines only
faintly, and in pieces. Bands of the page with a long, faint trace are looked at again, enlarged.
"""

import numpy as np

from hwrc import _core
from hwrc._layout.looks import Look
from hwrc._layout.maps import Finder

_ZOOM = 2
_WHOLE = 0.9  # The share of a line's length.

# In the look's pixels.
_MOST_AREA = 120_000  # Of all bands. Enlarged, that takes about as long as a usual first look.
_FAINT_TRACE = 120  # The length of one that is worth a second look.
_REACH = 24  # Of a band, above and below its trace.
_SEEMS_SMALL = 5.5  # The finder takes letters that are too small for it to be nearly this high.
_SMALL = 4

# In the height of a small line's letters.
_SHORTEST = 20  # Enlarged, a dash or the loops of a large word can pass for a short line.
_CONTEXT = 4  # A line that is nearer to the band's edge may be the top or foot of a larger one.
_SAME_LINE = 1.5


def with_small_print(look: Look, finder: Finder, ridges: list[_core.Ridge]) -> list[_core.Ridge]:
    """The look's ridges, with whole small lines in place of their pieces."""
    small = [line for band in _bands(look) for line in _small_lines(look, finder, *band)]
    if not small:
        return ridges
    # A line that was found whole stays as it is.
    found = _shares_along(small, ridges).max(axis=1, initial=0)
    small = [line for line, share in zip(small, found, strict=True) if share < _WHOLE]
    covered = _shares_along(ridges, small).sum(axis=1)
    return [ridge for ridge, share in zip(ridges, covered, strict=True) if share < 0.5] + small


def _bands(look: Look) -> list[tuple[int, int]]:
    """Their first rows and their ends, for the longest traces."""
    height, width = look.grey.shape
    lengths = look.maps.faint_traces(_SEEMS_SMALL)
    chosen = np.zeros(height, bool)
    for row in sorted(np.flatnonzero(lengths >= _FAINT_TRACE), key=lambda row: -lengths[row]):
        y = row * _core.CORE_CELL
        chosen[max(0, y - _REACH) : y + _REACH] = True
        if chosen.sum() * width > _MOST_AREA:
            break
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _small_lines(look: Look, finder: Finder, top: int, bottom: int) -> list[_core.Ridge]:
    picture, (height, width) = look.view.picture, look.grey.shape
    step = picture.height / height
    box = 0, top * step, picture.width, min(picture.height, bottom * step)
    source = picture.sufficient_source(step / _ZOOM)
    levels = source.scaled(box, _ZOOM * width, _ZOOM * (bottom - top))
    grey = np.ascontiguousarray(levels.clip(0, 255).round(), np.uint8)
    lines = []
    for ridge in finder.maps(grey).ridges():
        xs, ys, size = ridge.xs / _ZOOM, ridge.ys / _ZOOM + top, ridge.size / _ZOOM
        clear_above = top == 0 or ys.min() > top + _CONTEXT * size
        clear_below = bottom == height or ys.max() < bottom - _CONTEXT * size
        if size < _SMALL and np.ptp(xs) > _SHORTEST * size and clear_above and clear_below:
            lines.append(_core.Ridge(xs.astype(np.float32), ys.astype(np.float32), size))
    return lines


def _shares_along(ridges: list[_core.Ridge], others: list[_core.Ridge]) -> np.ndarray:
    """[ridges, others]: the share of each ridge that runs along each of the others."""
    shares = np.zeros((len(ridges), len(others)))
    (tops, bottoms), (other_tops, other_bottoms) = _rows_of(ridges), _rows_of(others)
    near = (tops[:, None] < other_bottoms) & (other_tops < bottoms[:, None])
    for i, j in np.argwhere(near):
        ridge, other = ridges[i], others[j]
        beside = np.interp(ridge.xs, other.xs, other.ys, left=np.inf, right=np.inf)
        apart = np.abs(ridge.ys - beside) / min(ridge.size, other.size)
        shares[i, j] = np.mean(apart < _SAME_LINE)
    return shares


def _rows_of(ridges: list[_core.Ridge]) -> np.ndarray:
    """[2, ridges]: where each one's letters begin, and where they end."""
    rows = [(ridge.ys.min() - ridge.size, ridge.ys.max() + ridge.size) for ridge in ridges]
    return np.reshape(rows, (-1, 2)).T
