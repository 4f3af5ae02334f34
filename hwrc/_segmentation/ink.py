"""How much of a page is ink that could be writing."""

import numpy as np

from hwrc._segmentation.detection import usual_step
from hwrc._segmentation.line_finder import contrast_of
from hwrc._segmentation.views import View

_INK = 0.3  # It is this much darker than the paper round it, in the line finder's contrast.
_RULE = 24  # Pixels. A straight run of ink that is this long is a rule or an edge.


def ink_share(view: View) -> float:
    """The rules of lined and squared paper do not count."""
    contrast = contrast_of(view.picture.reduced(usual_step(view)))
    ink, faint = contrast < -_INK, contrast < -_INK / 2
    return float(np.mean(ink & ~_in_a_rule(faint) & ~_in_a_rule(faint.T).T))


def _in_a_rule(ink: np.ndarray) -> np.ndarray:
    """Along rows. A rule may slope, and so drift into the next row."""
    thick = ink | np.roll(ink, 1, axis=0)
    counts = np.pad(thick.cumsum(axis=1, dtype=np.int32), ((0, 0), (_RULE, 0)))
    ends = (counts[:, _RULE:] - counts[:, :-_RULE] == _RULE).cumsum(axis=1, dtype=np.int32)
    ends = np.pad(ends, ((0, 0), (1, _RULE - 1)), "edge")
    covered: np.ndarray = ends[:, _RULE:] > ends[:, :-_RULE]
    return covered
