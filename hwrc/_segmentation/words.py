"""Scale-space word segmentation (Manmatha and Srimal, 1999).

A Laplacian of Gaussian that is wider than it is tall melts the letters of a word into one blob.
It runs on the line's canvas, where the writing has one size, so one scale serves every hand.
"""

import itertools

import numpy as np

from hwrc import _core
from hwrc._normalisation.canvas import Canvas
from hwrc._segmentation.opencv import cv2

_SIGMA_X, _SIGMA_Y = 6.0, 4.0
_BLOB = 0.2  # A blob has at least this share of a typical word's response.


def find_words(line: Canvas) -> list[_core.Region]:
    blurred = cv2.GaussianBlur(
        np.ascontiguousarray(line.pixels),
        (0, 0),
        _SIGMA_X,
        sigmaY=_SIGMA_Y,
        borderType=cv2.BORDER_CONSTANT,
    )
    response = -sum(
        sigma**2 * cv2.Sobel(blurred, cv2.CV_32F, *orders, ksize=1)
        for sigma, orders in ((_SIGMA_X, (2, 0)), (_SIGMA_Y, (0, 2)))
    )
    strength = np.max(response, axis=0)
    inside = np.flatnonzero(strength > _BLOB * np.percentile(strength, 75))
    gaps = np.flatnonzero(np.diff(inside) > 1)
    cuts = [0, *((inside[gaps] + inside[gaps + 1]) // 2).tolist(), len(strength)]
    return [_core.Region(line.box(*stretch)) for stretch in itertools.pairwise(cuts)]
