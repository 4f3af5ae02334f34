"""A page's lines as regions of an upright view of it, in reading order."""

import dataclasses
import math
from dataclasses import dataclass

from hwrc import _core
from hwrc._layout.lighting import lighting_of
from hwrc._layout.looks import Look, best_look
from hwrc._layout.maps import Finder
from hwrc._layout.order import reading_order
from hwrc._layout.regions import FoundLine
from hwrc._layout.small_print import with_small_print
from hwrc._layout.views import View

_PALE = 0.6  # Of the darkness of a page's strong lines.


@dataclass(frozen=True)
class Found:
    look: Look
    view: View
    lines: list[FoundLine]
    slope: float = 0  # Of the lines in the view: degrees, counter-clockwise.


def find_lines(view: View, finder: Finder, may_turn: bool = True) -> Found:
    look = best_look(view, finder, may_turn)
    ridges = with_small_print(look, finder, look.maps.ridges()) if look.survey else []
    if not ridges:
        return Found(look, look.view, [])
    lighting, picture = lighting_of(look.grey, ridges), look.view.picture
    slope = _slope(ridges)
    blocks, cells = reading_order(ridges, slope, lighting.darkness)
    ridges = [ridge for block in blocks for ridge in block]
    numbers = [number for number, block in enumerate(blocks) for _ in block]
    outlines = _core.outline_lines(ridges, *lighting, picture.width, picture.height, finder.threads)
    inks = sorted(line.ink for line in outlines if line)
    pale = _PALE * inks[len(inks) * 9 // 10] if inks else 0
    lines = [
        FoundLine(line.region, number, line.ink < pale, ridge in cells)
        for number, ridge, line in zip(numbers, ridges, outlines, strict=True)
        if line
    ]
    # One stray mark that measures small is not worth decoding the whole JPEG again.
    sizes = sorted(ridge.size for ridge in ridges)
    step = sizes[len(sizes) // 5] * look.step / _core.CANVAS_LETTER_HEIGHT
    view = dataclasses.replace(look.view, picture=picture.no_finer_than(step))
    return Found(look, view, lines, slope)


def _slope(ridges: list[_core.Ridge]) -> float:
    """Long lines count for most: a word's slope is that of its letters' shapes."""
    rise = run = 0.0
    for ridge in ridges:
        xs, ys = ridge.xs, ridge.ys
        first, last = len(xs) // 8, -1 - len(xs) // 8
        length = float(xs[last] - xs[first])
        rise += length * float(ys[first] - ys[last])
        run += length * length + (3 * ridge.size) ** 2
    return math.degrees(math.atan2(rise, run))
