"""The centre lines of writing: ridges in the density of stroke edges, blurred along the lines.

Lengths here are in units of the writing's size.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from hwrc._layout.preview import Mask

_CELL = 0.5  # Width of a column of the density.
_BLUR_X, _BLUR_Y = 1.3, 0.3
_LEAST_DENSITY = 0.14  # Of a typical line's.
_WEAK_DENSITY = 0.5  # Below this, a ridge beside a line is its ascenders or descenders.
_WIDEST_GAP = 12
_MOST_RIDGES = 3000


@dataclass(frozen=True)
class Ridge:
    xs: NDArray[np.float64]  # Rising.
    ys: NDArray[np.float64]
    densities: NDArray[np.float64]  # Relative to a typical line's.

    @property
    def mass(self) -> float:
        return float(self.densities.sum())

    def y_at(self, xs: NDArray[np.float64] | float) -> NDArray[np.float64]:
        return np.asarray(np.interp(xs, self.xs, self.ys))

    def joined(self, other: "Ridge") -> "Ridge":
        """With the part of `other` that lies beyond this one's ends."""
        beyond = (other.xs < self.xs[0]) | (other.xs > self.xs[-1])
        mine, theirs = (np.stack([r.xs, r.ys, r.densities]) for r in (self, other))
        points = np.hstack([mine, theirs[:, beyond]])
        return Ridge(*points[:, np.argsort(points[0])])


def find_ridges(ink: Mask, size: float) -> list[Ridge]:
    pieces = sorted(_pieces(ink, size), key=lambda piece: -piece.mass)
    lines = _gather(pieces, size)
    lines = _gather(sorted(lines, key=lambda line: -line.mass), size)  # Gaps have closed since.
    return [line for line in lines if line.densities.max() > 0.25]


def _pieces(ink: Mask, size: float) -> list[Ridge]:
    height, width = ink.shape
    columns = max(1, round(width / (_CELL * size)))
    edges = np.zeros(ink.shape, np.float32)
    edges[:, 1:] = ink[:, 1:] != ink[:, :-1]
    density = cv2.resize(edges, (columns, height), interpolation=cv2.INTER_AREA)
    density = cv2.GaussianBlur(
        density, (0, 0), _BLUR_X / _CELL, sigmaY=_BLUR_Y * size, borderType=cv2.BORDER_CONSTANT
    )
    peaks = np.zeros(density.shape, bool)
    peaks[1:-1] = (density[1:-1] > density[:-2]) & (density[1:-1] >= density[2:])
    heights = np.sort(density[peaks])
    if not len(heights):
        return []
    typical = heights[np.searchsorted(np.cumsum(heights), heights.sum() / 2)]
    peaks &= density > _LEAST_DENSITY * typical

    slack = np.ones((max(2, round(0.2 * size)), 1), np.uint8)
    count, labels = cv2.connectedComponents(cv2.dilate(peaks.view(np.uint8), slack))
    if count > _MOST_RIDGES:
        raise ValueError(f"more than {_MOST_RIDGES} lines, the limit: this is not a page of writing")
    ys, xs = np.nonzero(peaks)
    # One point for each column of each piece: the densest.
    keys = labels[ys, xs].astype(np.int64) * columns + xs
    order = np.lexsort((-density[ys, xs], keys))
    order = order[np.diff(keys[order], prepend=-1) > 0]
    ys, xs = ys[order], xs[order]
    points = np.stack([(xs + 0.5) * width / columns, ys + 0.5, density[ys, xs] / typical])
    starts = np.flatnonzero(np.diff(labels[ys, xs])) + 1
    return [Ridge(*part) for part in np.split(points, starts, axis=1)]


def _gather(pieces: list[Ridge], size: float) -> list[Ridge]:
    """Strongest first, each piece continues a line, belongs to one, or starts its own."""
    lines: list[Ridge] = []
    spans = np.empty((len(pieces), 2))  # Of each line's y, to pass over most of them quickly.
    for piece in pieces:
        low, high = piece.ys.min(), piece.ys.max()
        known = spans[: len(lines)]
        nearby = np.flatnonzero((known[:, 0] < high + 2 * size) & (known[:, 1] > low - 2 * size))
        fits = [(*_distance(lines[i], piece, size), i) for i in nearby]
        distance, beside, index = min(fits, default=(np.inf, False, -1))
        if distance < (0.75 if beside else 0.8):
            lines[index] = lines[index].joined(piece) if distance < 0.6 or not beside else lines[index]
        elif any(b and d < _reach(piece) for d, b, _ in fits):
            continue
        else:
            index = len(lines)
            lines.append(piece)
        spans[index] = lines[index].ys.min(), lines[index].ys.max()
    return lines


def _reach(piece: Ridge) -> float:
    """How near a line a piece must be to be that line's ascenders, descenders or accents."""
    return 1.7 if piece.densities.max() < _WEAK_DENSITY else 1.0


def _distance(line: Ridge, piece: Ridge, size: float) -> tuple[float, bool]:
    """Vertically, and whether most of the piece runs beside the line."""
    shared = (piece.xs >= line.xs[0]) & (piece.xs <= line.xs[-1])
    if 2 * shared.sum() > len(shared):
        return float(np.abs(piece.ys - line.y_at(piece.xs))[shared].mean() / size), True
    left, right = (line, piece) if line.xs[0] < piece.xs[0] else (piece, line)
    if right.xs[0] - left.xs[-1] > _WIDEST_GAP * size:
        return np.inf, False
    ends = (
        np.average(ridge.ys[part], weights=ridge.densities[part])
        for ridge, part in ((left, slice(-12, None)), (right, slice(12)))
    )
    return float(abs(np.subtract(*ends)) / size), False
