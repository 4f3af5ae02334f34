"""Scale-space word segmentation (Manmatha and Srimal, 1999).

A Laplacian of Gaussian that is wider than it is tall melts the letters of a word into one blob.
It runs on the line's canvas, where the writing has one size, so one scale serves every hand.
"""

import itertools

import numpy as np

from hwrc import _core
from hwrc._model.canvas import Canvas

_SIGMA_X, _SIGMA_Y = 6.0, 4.0
_BLOB = 0.2  # A blob has at least this share of a typical word's response.


def find_words(line: Canvas) -> list[_core.Region]:
    blurred = _smoothed(_smoothed(line.pixels, _SIGMA_Y).T, _SIGMA_X).T
    around = np.pad(blurred, 1, mode="reflect")
    response = -sum(
        sigma**2 * np.diff(values, 2, axis)
        for sigma, values, axis in ((_SIGMA_X, around[1:-1], 1), (_SIGMA_Y, around[:, 1:-1], 0))
    )
    strength = np.max(response, axis=0)
    inside = np.flatnonzero(strength > _BLOB * np.percentile(strength, 75))
    gaps = np.flatnonzero(np.diff(inside) > 1)
    cuts = [0, *((inside[gaps] + inside[gaps + 1]) // 2).tolist(), len(strength)]
    return [_core.Region(line.box(*stretch)) for stretch in itertools.pairwise(cuts)]


def _smoothed(values: np.ndarray, sigma: float) -> np.ndarray:
    """A Gaussian down the columns, with zeros beyond their ends."""
    reach = round(4 * sigma)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1, dtype=np.float32) / sigma) ** 2)
    padded = np.pad(values, ((reach, reach), (0, 0)))
    windows = np.lib.stride_tricks.sliding_window_view(padded, len(weights), axis=0)
    smoothed: np.ndarray = windows @ (weights / weights.sum())
    return smoothed
