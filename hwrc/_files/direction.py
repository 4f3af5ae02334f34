"""Text in scripts that run from right to left. Files and results have it in logical order, and a
network reads it in visual order, from the left."""

import re

_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\U00010800-\U00010fff]")
_MARKS = re.compile("[\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]")


def has_right_to_left(text: str) -> bool:
    return not text.isascii() and bool(_RIGHT_TO_LEFT.search(text))


def is_right_to_left(text: str) -> bool:
    """Whether most of its letters are, which is the same in either order."""
    return has_right_to_left(text) and 2 * len(_RIGHT_TO_LEFT.findall(text)) >= sum(
        map(str.isalpha, text)
    )


def without_marks(text: str) -> str:
    """Direction marks are not written on any page."""
    return _MARKS.sub("", text)


def reordered(text: str) -> str:
    """Takes one line from logical to visual order, or back."""
    if not has_right_to_left(text):
        return text
    from bidi import get_display

    return str(get_display(without_marks(text), base_dir="R" if is_right_to_left(text) else "L"))
