"""A table's columns. Rules part them, and so do gaps that few cells cross."""

import bisect
import math
from collections import defaultdict
from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

import numpy as np

from hwrc import _core
from hwrc._segmentation.line_finder import Grey
from hwrc._segmentation.rows import Line, deskewed

# These are in x-heights.
LONGEST_CELL = 16  # Longer lines are a table's only if they are ruled all round.
SHORTEST_TEXT = 32  # A line of running text is at least this long.
_OVERRUN = 2.5  # Writing often runs so far over into the next column.

# Between two columns, fewer cells cross than this share of those in the emptier one.
_CROSSING_A_GAP, _CROSSING_A_RULE = 0.25, 0.5


class Rule(NamedTuple):
    cut: float  # Its x on the page that is turned level.
    x: float  # In the preview, it passes through (x + lean * y, y).
    lean: float

    def meets(self, line: Line) -> tuple[int, int]:
        xs, ys = line.centerline.xs, line.centerline.ys
        y = np.interp(self.x + self.lean * ys[0], xs, ys)
        return int(self.x + self.lean * y), int(y)

    def runs_through(self, line: Line, darkness: Grey) -> bool:
        """It stops short of a heading that spans its columns."""
        (x, y), reach = self.meets(line), int(_OVERRUN * line.x_height)
        near = darkness[max(0, y - reach) : y + reach, max(0, x - 2) : x + 3]
        return _core.count_rules(near) > 0


def borders_among(lines: list[Line], angle: float, darkness: Grey) -> list[Rule]:
    """The rules that part columns. Those of squared paper, which the writing ignores, do not."""
    heights = [line.centerline.ys[0] for line in lines]
    top, bottom = int(min(heights)), int(max(heights))
    slope = math.tan(math.radians(angle))
    rules = [
        Rule(x + (lean - slope) * (top + bottom) / 2, x, lean)
        for x, lean in _core.long_rules(darkness, top, bottom, angle)
    ]
    rules = _without_decimal_rules(rules, lines, darkness)
    lefts, rights = np.sort([_without_overrun(line) for line in lines], axis=0).T
    while rules:
        cuts = np.array([-np.inf, *(rule.cut for rule in rules), np.inf])
        begun, ended = lefts.searchsorted(cuts), rights.searchsorted(cuts)
        crossing, filled = (begun - ended)[1:-1], begun[1:] - ended[:-1]
        shares = crossing / np.minimum(filled[:-1], filled[1:]).clip(min=1)
        if shares.max() <= _CROSSING_A_RULE:
            break
        del rules[shares.argmax()]
    return rules


def _without_decimal_rules(rules: list[Rule], lines: list[Line], darkness: Grey) -> list[Rule]:
    """A sum is one cell. It stands on the right, with a narrow strip for its centimes, whose rule
    stops short of the heading."""
    middle = (min(line.left for line in lines) + max(line.right for line in lines)) / 2
    narrow = LONGEST_CELL / 2 * median(line.x_height for line in lines)
    decimal = [
        rule
        for before, rule, after in zip(rules, rules[1:], rules[2:], strict=False)
        if before.cut > middle
        and after.cut - rule.cut < min(rule.cut - before.cut, narrow)
        and any(
            before.cut < line.left < rule.cut and not rule.runs_through(line, darkness)
            for line in lines
        )
    ]
    return [rule for rule in rules if rule not in decimal]


def _without_overrun(line: Line) -> tuple[float, float]:
    inset = min(_OVERRUN * line.x_height, (line.right - line.left) / 4)
    return line.left + inset, line.right - inset


def parted(line: Line, rules: list[Rule], angle: float, darkness: Grey) -> Iterator[Line]:
    """The line's pieces between the rules."""
    reach = _OVERRUN * line.x_height
    for rule in rules:
        is_inside = line.left + reach < rule.cut < line.right - reach
        if not (is_inside and rule.runs_through(line, darkness)):
            continue
        xs, ys = line.centerline.xs, line.centerline.ys
        is_before = xs < _space_near(*rule.meets(line), line.x_height, darkness)
        if is_before.any() and not is_before.all():
            first, line = (
                deskewed(_core.Centerline(xs[side], ys[side], line.x_height), angle)
                for side in (is_before, ~is_before)
            )
            yield first
    yield line


def _space_near(x: int, y: int, x_height: float, darkness: Grey) -> float:
    """The middle of the widest space beside a rule. A word that overruns it then stays whole."""
    half, reach = round(x_height / 2), int(2 * _OVERRUN * x_height)
    left = max(0, x - reach)
    ink = darkness[max(0, y - half) : y + half + 1, left : x + reach + 1].max(axis=0)
    is_inked = ink > 0.4 * ink.max()
    is_inked[max(0, x - left - 1) : x - left + 2] = False
    strokes = left - 1 + np.flatnonzero(np.r_[True, is_inked, True])
    middles = (strokes[:-1] + strokes[1:] + 1) / 2
    return float(middles[np.argmax(np.diff(strokes) - np.abs(middles - x) / x_height)])


def room_of(line: Line, rules: list[Rule], darkness: Grey) -> tuple[float, float]:
    """Between which x a cell is read. A short one stops a little before its column's rules, whose
    worn parts and ticks would pass for further digits. One that plainly overruns a rule goes on."""
    if line.length >= LONGEST_CELL / 2:
        return -math.inf, math.inf
    xs, letter = line.centerline.xs, _core.LETTER_WIDTH * line.x_height

    def limit(rule: Rule, end: float, sign: int) -> float:
        x = rule.meets(line)[0]
        ends_there = -2 * letter < sign * (end - x) < letter
        is_beside = sign * (x - xs[len(xs) // 2]) > letter
        if ends_there and is_beside and rule.runs_through(line, darkness):
            return x - sign * letter / 2
        return sign * math.inf

    column = column_of(line, [rule.cut for rule in rules])
    left = limit(rules[column - 1], xs[0], -1) if column > 0 else -math.inf
    right = limit(rules[column], xs[-1], 1) if column < len(rules) else math.inf
    return left, right


def column_of(line: Line, cuts: list[float]) -> int:
    return bisect.bisect_left(cuts, (line.left + line.right) / 2)


def column_cuts(lines: list[Line], rules: list[Rule]) -> list[float]:
    """The rules, and the gaps wherever the rules leave room for more than one cell."""
    cuts = [rule.cut for rule in rules]
    widths = np.diff([-np.inf, *cuts, np.inf]) / median(line.x_height for line in lines)
    strips = defaultdict(list)
    for line in lines:
        strips[column_of(line, cuts)].append(line)
    wide = (strip for at, strip in strips.items() if widths[at] > 2 * LONGEST_CELL)
    return sorted(cuts + [cut for strip in wide for cut in gaps_among(strip)])


def gaps_among(lines: list[Line]) -> list[float]:
    """The places, from left to right, that few cells cross though many lie on both sides."""
    left = min(line.left for line in lines)
    cover = np.zeros(int(max(line.right for line in lines) - left) + 2)
    for start, stop in map(_without_overrun, lines):
        cover[int(start - left) : int(stop - left) + 1] += 1
    cuts, waiting = [], [(0, len(cover))]
    while waiting:
        begin, end = waiting.pop()
        part = cover[begin:end]
        lower = np.minimum(np.maximum.accumulate(part), np.maximum.accumulate(part[::-1])[::-1])
        # One stray mark does not make a column.
        depths = np.where(lower > 1, part / np.maximum(lower, 1), 1)
        if depths.min() <= _CROSSING_A_GAP:
            first = int(depths.argmin())
            at = begin + first + int(np.argmax(depths[first:] != depths[first])) // 2
            cuts.append(left + at)
            waiting += [(begin, at), (at, end)]
    return sorted(cuts)
