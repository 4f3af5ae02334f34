"""Tells a preview's ink from its paper, for the seams between lines and for their canvases."""

from typing import NamedTuple

import numpy as np

from hwrc import _core
from hwrc._segmentation.line_finder import Grey

_ACROSS = np.linspace(-1.5, 1.5, 9)[:, None]  # Where a line is sampled, in x-heights.


class Lighting(NamedTuple):
    darkness: Grey  # The share of the paper's light that ink takes away, up to 255.
    paper: Grey  # How far its grey level is from the ink's end of the scale.
    light_ink: bool


def lighting_of(grey: Grey, centerlines: list[_core.Centerline]) -> Lighting:
    light_ink = _is_light(grey, centerlines)
    darkness, paper = _core.darkness_and_paper(~grey if light_ink else grey)
    return Lighting(darkness, paper, light_ink)


def _is_light(grey: Grey, centerlines: list[_core.Centerline]) -> bool:
    """Paper is most of what lies round a line, so the long tail of the levels points to the ink."""
    longest = sorted(centerlines, key=lambda centerline: -len(centerline.xs))[:3]
    skew, level = 0.0, 0.0
    for centerline in longest:
        rows = centerline.ys + centerline.x_height * _ACROSS
        columns = centerline.xs.clip(0, grey.shape[1] - 1).astype(int)
        band = grey[rows.clip(0, len(grey) - 1).astype(int), columns].astype(np.float32)
        excess = band - band.mean(axis=0)
        skew += float((excess * excess * excess).sum())
        level += float(band.mean()) / len(longest)
    return skew > 0 and level < 150
