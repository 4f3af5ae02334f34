"""Draws marks that are not text: stamps, strokes through or under a word, and a form's boxes.

All draw bright ink on black. `size` is the height of the writing's small letters.
"""

import itertools
import string
from collections.abc import Sequence

import cv2
import numpy as np
from numpy.random import Generator

from synthesis.pens import Image, waves

_STAMP_FONTS = cv2.FONT_HERSHEY_DUPLEX, cv2.FONT_HERSHEY_SIMPLEX, cv2.FONT_HERSHEY_TRIPLEX
_CAPITALS = 22  # Those fonts' capitals are so many pixels high.
_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
_CROSS = [[[0.05, 0.05], [0.95, 0.95]], [[0.95, 0.05], [0.05, 0.95]]]
_TICK = [[[0.1, 0.5], [0.4, 0.9], [1.1, -0.15]]]


def _draw(image: np.ndarray, points: np.ndarray, thickness: int) -> None:
    cv2.polylines(image, [points.round().astype(np.int32)], False, 255, thickness, cv2.LINE_AA)


def stamp(shape: tuple[int, ...], size: float, rng: Generator) -> Image:
    """Returns the ink of a round or oblong stamp with capitals, somewhere across a line."""
    radius = int(size * rng.uniform(3, 11))
    face = _stamp_face(radius, size * rng.uniform(0.8, 2), max(1, round(size / 8)), rng)
    centre = face.shape[1] // 2, face.shape[0] // 2
    placing = cv2.getRotationMatrix2D(centre, rng.normal(0, 18), 1)
    place = rng.uniform(0, shape[1]), shape[0] / 2 + rng.uniform(-0.5, 0.5) * radius
    placing[:, 2] += np.subtract(place, centre)
    ink = cv2.warpAffine(face, placing, (shape[1], shape[0])).astype(np.float32) / 255
    uneven: Image = ink * np.clip(rng.uniform(0.35, 0.8) + 0.15 * waves(rng, shape, size), 0, 1)
    return uneven


def _stamp_face(radius: int, height: float, thickness: int, rng: Generator) -> np.ndarray:
    side, font = 2 * radius + 16, _STAMP_FONTS[rng.integers(len(_STAMP_FONTS))]
    face, middle = np.zeros((side, side), np.uint8), side // 2

    def print_capitals(image: np.ndarray, count: int, baseline: float) -> None:
        text = "".join(rng.choice(list(string.ascii_uppercase + "  1890"), max(1, count)))
        (width, _), _ = cv2.getTextSize(text, font, height / _CAPITALS, thickness)
        corner = middle - width // 2, int(baseline)
        cv2.putText(image, text, corner, font, height / _CAPITALS, 255, thickness, cv2.LINE_AA)

    if rng.random() < 0.5:
        for ring in (radius, int(radius - 1.7 * height)):
            cv2.circle(face, (middle, middle), max(1, ring), 255, thickness, cv2.LINE_AA)
        count = int(4.5 * radius / height)
        for at in range(count):
            single = np.zeros_like(face)
            print_capitals(single, 1, middle - radius + 1.35 * height)
            turn = cv2.getRotationMatrix2D((middle, middle), 360 * at / count, 1)
            face = np.maximum(face, cv2.warpAffine(single, turn, face.shape))
        print_capitals(face, int(radius / height), middle + height / 2)
    else:
        _draw(face, (2 * _SQUARE - 1) * [radius, radius / 2] + middle, thickness + 1)
        for baseline in np.arange(1.4 * height - radius / 2, radius / 2, 1.6 * height):
            print_capitals(face, int(rng.uniform(1.2, 1.9) * radius / height), middle + baseline)
    return face


def cross_out(
    image: np.ndarray, ends: np.ndarray, size: float, thickness: int, rng: Generator
) -> None:
    """Strikes through a word with a few lines, or scribbles over it. `ends` are the two points
    between which the middle of its small letters runs."""
    length, kind = float(ends[1, 0] - ends[0, 0]), rng.random()
    reach = rng.uniform(-0.1, 0.4, 2) * size / length
    first, last = -reach[0], 1 + reach[1]
    if kind < 0.7:
        count = int(rng.choice([1, 1, 2, 2, 3, 4]))
        if kind < 0.3:  # The pen goes to and fro without being lifted.
            strokes = [(np.resize([first, last], count + 1), rng.normal(0, 0.18, count + 1))]
        else:
            levels = (np.arange(count) - (count - 1) / 2) * rng.uniform(0.5, 1) / count
            strokes = [(np.linspace(first, last, 3), rng.normal(y, 0.08, 3)) for y in levels]
    else:
        along = np.linspace(first, last, 3 + int(length / size * rng.uniform(2, 6)))
        heights = np.resize([-0.6, 0.7], len(along)) + rng.normal(0, 0.2, len(along))
        strokes = [(along + rng.uniform(-0.3, 1) * size / length * heights, heights)]
    for along, heights in strokes:
        points = ends[0] + np.outer(along, ends[1] - ends[0]) - np.outer(heights, [0, size])
        _draw(image, points, thickness)


def underline(
    image: np.ndarray, ends: np.ndarray, size: float, thickness: int, rng: Generator
) -> None:
    """Its arguments are `cross_out`'s. It looks much the same, but the word still counts."""
    for depth in rng.uniform(0.65, 1.1) + 0.3 * np.arange(rng.choice([1, 1, 2])):
        _draw(image, ends + size * rng.normal([0, depth], [0.3, 0.07], (2, 2)), thickness)


def checkbox(side: float, thickness: int, is_ticked: bool, rng: Generator) -> np.ndarray:
    """Returns a square in the middle of an image that is half as large again, so that a cross or
    a tick can overshoot it."""
    image = np.zeros((int(1.5 * side), int(1.5 * side)), np.uint8)
    is_printed = rng.random() < 0.8
    corners = rng.normal(_SQUARE, 0 if is_printed else 0.05)
    _draw(image, side * (corners + 0.25), max(1, thickness - int(rng.integers(2))))
    for stroke in (_CROSS if rng.random() < 0.55 else _TICK) if is_ticked else ():
        _draw(image, side * (rng.normal(stroke, 0.09) + 0.25), thickness)
    return image


def draw_comb(
    image: np.ndarray, walls: Sequence[float], baseline: int, size: int, rng: Generator
) -> None:
    """Draws a box between each two walls, or only the low ticks that some forms have instead."""
    bottom = int(baseline + size * rng.uniform(0.2, 1.1))
    is_closed = rng.random() < 0.8
    top = int(baseline - size * (rng.uniform(1.8, 2.7) if is_closed else rng.uniform(0, 0.5)))
    gap = size * rng.choice([0, 0, rng.uniform(0.1, 0.2)])  # Some forms' boxes stand apart.
    ruled, thickness = np.zeros_like(image), int(rng.integers(1, 3))
    for left, right in itertools.pairwise(walls):
        corners = [
            [left + gap, top],
            [left + gap, bottom],
            [right - gap, bottom],
            [right - gap, top],
        ]
        _draw(ruled, np.array(corners + corners[:is_closed]), thickness)
    np.maximum(image, (ruled * min(1, rng.uniform(0.45, 1.4))).astype(np.uint8), out=image)
