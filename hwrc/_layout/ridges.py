"""The centre lines of writing: ridges in the density of stroke edges, blurred along the lines.

Lengths here are in units of the writing's size.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from hwrc._layout.preview import Mask

_CELL = 0.5  # Width of a column of the density.
_BLUR_X, _BLUR_Y = 1.3, 0.3
_LEAST_DENSITY = 0.14  # Of a typical line's.
_WEAK_DENSITY = 0.5  # Below this, a ridge beside a line is its ascenders or descenders.
_LEAST_MASS = 0.7  # Of a piece: less is a speck, or the tip of a stroke.
_WIDEST_GAP = 12
_MOST_RIDGES = 3000


class Ridge:
    """Points from left to right, with their densities relative to a typical line's."""

    def __init__(self, points: NDArray[np.float64]) -> None:
        self.points = points
        self.xs, self.ys, self.densities = points
        self.left, self.top, _ = points.min(axis=1).tolist()
        self.right, self.bottom, self.peak = points.max(axis=1).tolist()
        self.mass = float(self.densities.sum())

    def y_at(self, xs: NDArray[np.float64] | float) -> NDArray[np.float64]:
        return np.asarray(np.interp(xs, self.xs, self.ys))

    def joined(self, other: "Ridge") -> "Ridge":
        """With the part of `other` that lies beyond this one's ends."""
        before, after = (
            other.points[:, other.xs < self.left],
            other.points[:, other.xs > self.right],
        )
        return Ridge(np.hstack([before, self.points, after]))


def find_ridges(ink: Mask, size: float) -> list[Ridge]:
    lines = _gather(_pieces(ink, size), size, pitch=0)
    # Once more, since gaps have closed and the spacing of the lines is known.
    return [line for line in _gather(lines, size, _pitch(lines, size)) if line.peak > 0.25]


def _pitch(lines: list[Ridge], size: float) -> float:
    heaviest = max((line.mass for line in lines), default=0)
    levels = sorted(line.top + line.bottom for line in lines if line.mass > 0.3 * heaviest)
    return float(np.percentile(np.diff(levels), 35)) / 2 / size if len(levels) > 2 else 0


def _pieces(ink: Mask, size: float) -> list[Ridge]:
    height, width = ink.shape
    columns = max(1, round(width / (_CELL * size)))
    edges = np.zeros(ink.shape, np.float32)
    strokes = ink[1:] & ink[:-1]  # What is left of a rule is only a pixel high.
    edges[1:, 1:] = strokes[:, 1:] != strokes[:, :-1]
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
        raise ValueError(
            f"more than {_MOST_RIDGES} lines, the limit: this is not a page of writing"
        )
    ys, xs = np.nonzero(peaks)
    # One point for each column of each piece: the densest.
    keys = labels[ys, xs].astype(np.int64) * columns + xs
    order = np.lexsort((-density[ys, xs], keys))
    order = order[np.diff(keys[order], prepend=-1) > 0]
    ys, xs = ys[order], xs[order]
    points = np.stack([(xs + 0.5) * width / columns, ys + 0.5, density[ys, xs] / typical])
    starts = np.flatnonzero(np.diff(labels[ys, xs])) + 1
    return [Ridge(part) for part in np.split(points, starts, axis=1) if part[2].sum() > _LEAST_MASS]


def _gather(pieces: list[Ridge], size: float, pitch: float) -> list[Ridge]:
    """Strongest first, each piece continues a line, belongs to one, or starts its own."""
    lines: list[Ridge] = []
    for piece in sorted(pieces, key=lambda piece: -piece.mass):
        fits = [
            (*_distance(line, piece, size), index)
            for index, line in enumerate(lines)
            if line.top - 2 * size < piece.bottom and line.bottom + 2 * size > piece.top
        ]
        distance, beside, index = min(fits, default=(np.inf, False, -1))
        # So near a line, a piece is that line's ascenders, descenders or accents.
        reach = 1.7 if piece.peak < _WEAK_DENSITY else 1.0
        reach = min(max(reach, 0.6 * pitch), 0.75 * pitch, 2) if pitch else min(reach, 1.2)
        if distance < (0.6 if beside else 0.8):
            lines[index] = lines[index].joined(piece)
        elif not any(beside and distance < reach for distance, beside, _ in fits):
            lines.append(piece)
    return lines


def _distance(line: Ridge, piece: Ridge, size: float) -> tuple[float, bool]:
    """Vertically, and whether most of the piece runs beside the line."""
    if min(line.right, piece.right) - max(line.left, piece.left) >= (piece.right - piece.left) / 2:
        return float(np.abs(piece.ys - line.y_at(piece.xs)).sum()) / len(piece.xs) / size, True
    left, right = (line, piece) if line.left < piece.left else (piece, line)
    if right.left - left.right > _WIDEST_GAP * size:
        return np.inf, False
    end, start = (
        ys @ densities / densities.sum()
        for _, ys, densities in (left.points[:, -12:], right.points[:, :12])
    )
    return float(abs(end - start)) / size, False
