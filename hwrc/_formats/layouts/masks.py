"""Outlines for lines that have only a baseline, as in eScriptorium before masks are made."""

import dataclasses

import numpy as np

from hwrc._formats.layouts.model import Points, TextLine, as_polygon
from hwrc._results import axes_at, direction_of

# These are shares of the distance between lines. An outline reaches so far from its baseline.
_ABOVE, _BELOW = 0.7, 0.3
_LONE_LINE = 0.15  # With no neighbour, the distance is taken to be this share of its length.
_NEIGHBOURS = 12  # So many lines before and after one in the file are looked at.


def with_masks(lines: list[TextLine]) -> list[TextLine]:
    bare = [at for at, line in enumerate(lines) if _lacks_mask(line)]
    gaps = {at: _gap(lines, at) for at in bare}
    known = [gap for gap in gaps.values() if gap]
    masked = list(lines)
    for at in bare:
        baseline = lines[at].baseline
        assert baseline is not None
        usual = np.median(known) if known else _LONE_LINE * np.linalg.norm(np.ptp(baseline, axis=0))
        down = axes_at(direction_of(baseline))[1] * np.clip(gaps[at] or usual, usual / 2, usual)
        polygon = np.vstack([baseline - _ABOVE * down, baseline[::-1] + _BELOW * down])
        masked[at] = dataclasses.replace(lines[at], polygon=polygon)
    return masked


def _lacks_mask(line: TextLine) -> bool:
    """It has no outline, or one that is only the baseline itself or the box round that."""
    if line.baseline is None or not np.ptp(line.baseline, axis=0).any():
        return False
    if line.polygon is None:
        return True
    ours, theirs = (_bounds(points) for points in (as_polygon(line.polygon), line.baseline))
    return bool(np.abs(ours - theirs).max() <= 2)


def _bounds(points: Points) -> Points:
    return np.concatenate([points.min(axis=0), points.max(axis=0)])


def _gap(lines: list[TextLine], at: int) -> float | None:
    """The distance to the nearest baseline that runs above or below this one."""
    baseline = lines[at].baseline
    assert baseline is not None
    axes = axes_at(direction_of(baseline)).T
    own, gaps = baseline @ axes, []
    for line in lines[max(0, at - _NEIGHBOURS) : at + _NEIGHBOURS + 1]:
        if line.baseline is None or line is lines[at]:
            continue
        other = line.baseline @ axes
        other = other[other[:, 0].argsort()]
        left, right = max(own[0, 0], other[0, 0]), min(own[-1, 0], other[-1, 0])
        if left < right:
            heights = [np.interp((left + right) / 2, *points.T) for points in (own, other)]
            gaps.append(float(abs(heights[0] - heights[1])))
    return min((gap for gap in gaps if gap > 4), default=None)
