"""Tells a preview's ink from its paper, for the seams between lines and for their canvases."""

from typing import NamedTuple

import numpy as np

from hwrc import _core
from hwrc._layout.maps import Grey

_ACROSS = np.linspace(-1.5, 1.5, 9)[:, None]  # Where a line is sampled, in letter heights.


class Lighting(NamedTuple):
    darkness: Grey  # The share of the paper's light that ink takes away, up to 255.
    paper: Grey  # How far its grey level is from the ink's end of the scale.
    light_ink: bool


def lighting_of(grey: Grey, ridges: list[_core.Ridge]) -> Lighting:
    light_ink = _is_light(grey, ridges)
    darkness, paper = _core.darkness_and_paper(~grey if light_ink else grey)
    return Lighting(darkness, paper, light_ink)


def _is_light(grey: Grey, ridges: list[_core.Ridge]) -> bool:
    """Paper is most of what lies round a line, so the long tail of the levels points to the ink."""
    longest = sorted(ridges, key=lambda ridge: -len(ridge.xs))[:3]
    skew, level = 0.0, 0.0
    for ridge in longest:
        rows = ridge.ys + ridge.size * _ACROSS
        columns = ridge.xs.clip(0, grey.shape[1] - 1).astype(int)
        band = grey[rows.clip(0, len(grey) - 1).astype(int), columns].astype(np.float32)
        excess = band - band.mean(axis=0)
        skew += float((excess * excess * excess).sum())
        level += float(band.mean()) / len(longest)
    return skew > 0 and level < 150
