"""Gives a narrow hand more room, on the canvas that is named "roomy".

A canvas is sized from a count of strokes, and in some hands that leaves less than two frames for
each character. A first reading tells how many characters there are, and in training the label does.
"""

# Pixels of the canvas for each character. These were chosen on validation data.
_CROWDED = 8.25
_ROOMY = 11.5

_FEWEST_CHARACTERS = 6  # Fewer may just be narrow ones, as in "ill".
_MOST_WIDENING = 2
_TALLER = 0.4  # As a power of the widening. A crowded line is mostly drawn too small as well.

AS_IT_IS = 1.0, 1.0


def enlargement(width: float, characters: int) -> tuple[float, float]:
    """How many times as wide and as tall to draw a line that has a canvas of this width."""
    if characters < _FEWEST_CHARACTERS or width >= _CROWDED * characters:
        return AS_IT_IS
    across = min(_MOST_WIDENING, _ROOMY * characters / width)
    return across, across**_TALLER
