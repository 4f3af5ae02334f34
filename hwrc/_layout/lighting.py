"""Tells a preview's ink from its paper, for the seams between lines and for their canvases."""

from typing import Any, NamedTuple

import cv2
import numpy as np

from hwrc import _core
from hwrc._layout.maps import Grey

_CELL = 4  # Pixels to a side of one of `paper`.
_WIDEST_PEN = 7  # Cells.


class Lighting(NamedTuple):
    darkness: Grey  # The share of the paper's light that ink takes away, up to 255.
    paper: Grey  # How far its grey level is from the ink's end of the scale.
    light_ink: bool


def lighting_of(grey: Any, ridges: list[_core.Ridge]) -> Lighting:
    height, width = grey.shape
    light_ink = _is_light(grey, ridges)
    if light_ink:
        grey = 255 - grey
    cells = cv2.copyMakeBorder(grey, 0, -height % _CELL, 0, -width % _CELL, cv2.BORDER_REPLICATE)
    small = cv2.resize(cells, None, fx=1 / _CELL, fy=1 / _CELL, interpolation=cv2.INTER_AREA)
    # Closing removes what is thin. The padding makes a sliver of desk at the edge thick.
    pad = _WIDEST_PEN
    padded = cv2.copyMakeBorder(small, pad, pad, pad, pad, cv2.BORDER_REPLICATE)
    closed = cv2.morphologyEx(padded, cv2.MORPH_CLOSE, np.ones((pad, pad), np.uint8))
    paper = np.ascontiguousarray(closed[pad:-pad, pad:-pad], np.uint8)
    under = cv2.resize(paper, None, fx=_CELL, fy=_CELL)[:height, :width]
    darkness = 255 - cv2.divide(grey, under, scale=255)
    return Lighting(np.asarray(darkness, np.uint8), paper, light_ink)


def _is_light(grey: Grey, ridges: list[_core.Ridge]) -> bool:
    """Paper is most of what lies round a line, so the long tail of the levels points to the ink."""
    longest = sorted(ridges, key=lambda ridge: -len(ridge.xs))[:3]
    skew, level = 0.0, 0.0
    for ridge in longest:
        rows = ridge.ys + ridge.size * np.linspace(-1.5, 1.5, 9)[:, None]
        columns = ridge.xs.clip(0, grey.shape[1] - 1).astype(int)
        band = grey[rows.clip(0, len(grey) - 1).astype(int), columns].astype(np.float32)
        excess = band - band.mean(axis=0)
        skew += float((excess * excess * excess).sum())
        level += float(band.mean()) / len(longest)
    return skew > 0 and level < 150
