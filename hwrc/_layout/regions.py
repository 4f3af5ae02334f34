"""Chooses the regions of a picture to read."""

from typing import Literal

import numpy as np

from hwrc import _core
from hwrc._images.pictures import Picture
from hwrc._layout.canvas import HEIGHT, PLANES, LineCanvas, line_canvas
from hwrc._model.spec import FrontEnd

Level = Literal["auto", "page", "line", "word"]
LEVELS = ("auto", "page", "line", "word")

_LOWEST_PAGE = 56  # Pixels. Two lines of the smallest writing need more.


def whole(picture: Picture) -> _core.Region:
    return _core.Region(picture.box)


def plain_line(picture: Picture, front_end: FrontEnd = PLANES) -> LineCanvas | None:
    """The picture's canvas if it plainly holds one word or line, and so needs no layout."""
    if picture.height > 400 and picture.width < 3 * picture.height:
        return None
    canvas = line_canvas(picture, whole(picture), front_end)
    if canvas is None or picture.height < _LOWEST_PAGE:
        return canvas
    # One line is dense at its centre and thins out. Several are as dense further off.
    edges = np.abs(np.diff(canvas.pixels, axis=1)).sum(axis=1)
    offsets = np.abs(np.arange(HEIGHT) + 0.5 - HEIGHT / 2)
    return canvas if edges[offsets > 6].max() < 0.65 * edges[offsets < 3].mean() else None


def page_lines(picture: Picture, level: Level) -> list[_core.Region]:
    from hwrc._layout.lines import find_lines

    regions = find_lines(picture)
    if level == "auto" and len(regions) <= 1:
        # A crop that the writing fills is read whole, exactly as its own level would read it.
        thickness = regions[0].thickness if regions else 100
        if picture.height < 2 * thickness:
            return [whole(picture)]
    return regions
