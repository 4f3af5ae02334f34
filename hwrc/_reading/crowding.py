"""Gives a narrow hand more room.

A canvas is sized before anything is read, from a count of strokes, and in some hands that leaves
less than two frames for each character. The first reading tells how many characters there are.
"""

from hwrc._ctc.hypothesis import Hypothesis
from hwrc._layout.canvas import Canvas, LineCanvas

# Pixels of the canvas for each character. These were chosen on validation data.
_CROWDED = 8.25
_ROOMY = 11.5

_FEWEST_CHARACTERS = 6  # Fewer may just be narrow ones, as in "ill".
_MOST_WIDENING = 2
_TALLER = 0.4  # As a power of the widening. A crowded line is mostly drawn too small as well.


def roomier(canvas: Canvas, first: Hypothesis) -> LineCanvas | None:
    """None if the line had room enough."""
    count = len(first.confidences)
    if not isinstance(canvas, LineCanvas) or count < _FEWEST_CHARACTERS:
        return None
    if canvas.width >= _CROWDED * count:
        return None
    across = min(_MOST_WIDENING, _ROOMY * count / canvas.width)
    return canvas.enlarged(across, across**_TALLER)
