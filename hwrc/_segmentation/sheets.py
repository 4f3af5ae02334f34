"""Finds the fold of an open book or letter. No line, paragraph or table crosses it.

The line finder often runs on across a narrow fold, but words do not. So the fold is a straight line
near the picture's middle, which few words cross although many lie on both sides.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hwrc._core import Centerline
from hwrc._segmentation.columns import LONGEST_CELL
from hwrc._segmentation.line_finder import Grey

_LEAST_ASPECT = 0.9  # An index or a register may have narrow pages.
_OFF_CENTRE = 1 / 12  # The fold is within this share of the width from the middle.
_FEWEST_LINES = 4
_CROSSING = 0.22  # Fewer words than this share of the usual number cross the fold.
_IN_WORDS = 0.75  # About this share of a line is inside its words.
_BY_CHANCE = 5e-5  # Spaces line up now and then on a page of few lines.
_LEANS = np.linspace(-0.03, 0.03, 5)  # It may be so far from square with the lines.
_ALIKE = 0.7  # Two pages of one table have columns that correlate at least so well.


class Sheet(NamedTuple):
    lines: list[Centerline]
    faint: list[Centerline]


class _Fold(NamedTuple):
    x: float  # It passes through (x + lean * y, y).
    lean: float

    def part(self, lines: Sequence[Centerline]) -> tuple[list[Centerline], list[Centerline]]:
        left, right = (list(self._pieces(lines, side)) for side in (-1, 1))
        return left, right

    def _pieces(self, lines: Sequence[Centerline], side: int) -> Iterator[Centerline]:
        for line in lines:
            xs, ys = line.xs, line.ys
            x = self.x + self.lean * float(np.interp(self.x + self.lean * ys[0], xs, ys))
            # A letter or two that run over the fold stay with their line.
            beyond = [max(0, min(xs[-1] - xs[0], far)) for far in (x - xs[0], xs[-1] - x)]
            if min(beyond) < 3 * line.x_height:
                if (beyond[1] > beyond[0]) == (side > 0):
                    yield line
            elif (own := side * (xs - x) > 0).any():
                piece = Centerline(xs[own], ys[own], line.x_height)
                piece.room = (x, math.inf) if side > 0 else (-math.inf, x)
                yield piece


def sheets_of(
    lines: list[Centerline], faint: list[Centerline], angle: float, darkness: Grey
) -> list[Sheet]:
    """The lines slope by `angle` degrees. The sheets come from left to right."""
    height, width = darkness.shape
    if width > _LEAST_ASPECT * height and len(lines) >= _FEWEST_LINES:
        fold = _fold_among(lines, math.tan(math.radians(angle)), darkness)
        if fold and not _has_a_heading(lines, sides := fold.part(lines)):
            is_two = all(map(_is_prose, sides)) or _has_the_same_columns(sides, fold.lean, width)
            return list(map(Sheet, sides, fold.part(faint))) if is_two else [Sheet(lines, faint)]
    return [Sheet(lines, faint)]


def _word_pixels(lines: list[Centerline], darkness: Grey) -> np.ndarray:
    """Returns x and y, [2, N], along the lines wherever they are inside a word."""
    height, width = darkness.shape
    points = []
    for line in lines:
        own, size = line.xs, line.x_height
        xs = np.arange(max(0, int(own[0])), min(width - 1, int(own[-1])) + 1)
        ys = np.interp(xs, own, line.ys)
        rows = (ys + size * np.array([[-0.35], [0], [0.35]])).clip(0, height - 1).astype(int)
        if len(xs) > 2 * size:
            ink = darkness[rows, xs].max(axis=0)
            # A word has ink close by on both sides. The crease itself has none.
            is_inked = np.r_[0, np.cumsum(ink > 0.4 * np.sort(ink)[9 * len(ink) // 10])]
            near, far, at = round(0.3 * size), round(1.1 * size) + 1, np.arange(len(xs))
            ends = is_inked[
                (at + np.array([[-far], [-near], [near + 1], [far + 1]])).clip(0, len(xs))
            ]
            points.append(np.array([xs, ys])[:, (ends[1] > ends[0]) & (ends[3] > ends[2])])
    return np.hstack([np.empty((2, 0)), *points])


def _cover(points: np.ndarray, lean: float, width: int) -> np.ndarray:
    """Counts the points on each line that passes through (x + lean * y, y)."""
    xs = (points[0] - lean * points[1]).round().clip(0, width - 1).astype(int)
    return np.convolve(np.bincount(xs, minlength=width), np.ones(3) / 3, "same")


def _fold_among(lines: list[Centerline], slope: float, darkness: Grey) -> _Fold | None:
    (height, width), words = darkness.shape, _word_pixels(lines, darkness)
    least, best = _BY_CHANCE, None
    for lean in sorted(slope + _LEANS, key=lambda lean: abs(lean - slope)):
        cover, middle = _cover(words, lean, width), (width - lean * height) / 2
        first, last = (int(middle + side * _OFF_CENTRE * width) for side in (-1, 1))
        usual = min(np.sort(side)[3 * len(side) // 4] for side in np.split(cover, [int(middle)]))
        near = cover[first:last]
        if near.min() > _CROSSING * usual or usual < _FEWEST_LINES:
            continue
        if (chance := _chance_of(round(near.min()), round(usual / _IN_WORDS))) < least:
            lowest = first + np.flatnonzero(near == near.min())
            least, best = chance, _Fold(float(lowest[np.abs(lowest - middle).argmin()]), lean)
    return best


def _chance_of(crossing: int, lines: int) -> float:
    """Returns how likely it is that the spaces of so many lines leave no more words crossing."""
    return sum(
        math.comb(lines, count) * _IN_WORDS**count * (1 - _IN_WORDS) ** (lines - count)
        for count in range(crossing + 1)
    )


def _has_a_heading(lines: list[Centerline], sides: Sequence[list[Centerline]]) -> bool:
    """Columns have one line across them, at the top. Pages have none, or several anywhere."""
    whole = {line for side in sides for line in side}
    return [line for line in lines if line not in whole] == [min(lines, key=lambda x: x.ys.mean())]


def _is_prose(lines: list[Centerline]) -> bool:
    """Most of its writing is in long lines."""
    lengths = np.array([np.ptp(line.xs) / line.x_height for line in lines])
    long = lengths[lengths > 1.25 * LONGEST_CELL]
    return len(long) >= _FEWEST_LINES and long.sum() > 0.8 * lengths.sum()


def _has_the_same_columns(sides: Sequence[list[Centerline]], lean: float, width: int) -> bool:
    """A wide table has gaps near its middle too. Only one that repeats its columns is two."""
    covers, extents = [], []
    for lines in sides:
        spans = [np.arange(line.xs[0], line.xs[-1]) - lean * line.ys[0] for line in lines]
        # Marks in the margins are on the left of one page, and on the right of the other.
        spans = [x for x, line in zip(spans, lines, strict=True) if len(x) > 3 * line.x_height]
        xs = np.concatenate([np.empty(0), *spans])
        cover = np.bincount(xs.clip(0, width).astype(int), minlength=width + 1)
        filled = np.flatnonzero(cover > 0.5 * cover.max())
        if len(filled) == 0 or np.diff(filled).max(initial=0) < 2:  # It has only one column.
            return False
        covers.append(cover[filled[0] : filled[-1] + 1])
        columns = np.split(filled, np.flatnonzero(np.diff(filled) > 1) + 1)
        extents += [column[[0, -1]] for column in columns]
    shorter, longer = sorted(covers, key=len)
    pitches = np.diff(
        extents, axis=0
    )  # Like columns at one pitch are one table, as of figures by year.
    if len(shorter) < 0.8 * len(longer) or np.ptp(pitches) < 0.25 * pitches.mean():
        return False
    windows = np.lib.stride_tricks.sliding_window_view(longer, len(shorter))
    return bool(np.corrcoef(shorter, windows)[0, 1:].max() > _ALIKE)
