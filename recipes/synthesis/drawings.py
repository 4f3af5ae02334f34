"""Ink that is not writing: sketches, scribbles and flourishes, by an unsteady hand."""

from collections.abc import Iterator

import cv2
import numpy as np
from numpy.random import Generator

from synthesis.pens import Image, waves

_ALONG = np.linspace(0, 1, 160)
_TURN = 2 * np.pi * _ALONG
_CIRCLE = np.column_stack([np.cos(_TURN), np.sin(_TURN)])

Strokes = Iterator[np.ndarray]  # Each has a point for each of _ALONG, with coordinates from 0 to 1.


def draw_something(ink: Image, left: float, top: float, side: float, rng: Generator) -> None:
    """It is at most `side` high, and half as wide again."""
    kind = (_sketch, _sketch, _sketch, _scribble, _flourish, _arrow)[rng.integers(6)]
    pen = np.zeros(ink.shape, np.uint8)
    thickness = int(rng.choice([1, 1, 2]))
    for stroke in kind(rng):
        points = stroke * side * [1.5, 1] + [left, top] + waves(rng, stroke.shape, 1, 24)
        fixed = np.round(16 * points).astype(np.int32)
        cv2.polylines(pen, [fixed], False, 255, thickness, cv2.LINE_AA, shift=4)
    np.maximum(ink, pen * np.float32(rng.uniform(0.5, 1) / 255), out=ink)


def _sketch(rng: Generator) -> Strokes:
    """Circles, boxes, strokes and waves, which lie over one another."""
    for _ in range(rng.integers(1, 8)):
        shapes = [
            _CIRCLE,
            _CIRCLE / np.abs(_CIRCLE).max(axis=1, keepdims=True),
            np.linspace(rng.uniform(-1, 1, 2), rng.uniform(-1, 1, 2), len(_ALONG)),
            np.column_stack([2 * _ALONG - 1, np.sin(_TURN * rng.uniform(0.5, 7))]),
        ]
        radii = rng.uniform(0.1, 0.5, 2)
        yield shapes[rng.choice(4, p=[0.35, 0.25, 0.3, 0.1])] * radii + rng.uniform(
            radii, 1 - radii
        )


def _scribble(rng: Generator) -> Strokes:
    """To and fro, until whatever was there cannot be read."""
    height = rng.uniform(0.1, 0.3)
    for _ in range(rng.integers(2, 5)):
        across, down = (np.sin(_TURN * rng.uniform(3, 16) + rng.uniform(0, 6)) for _ in "xy")
        x = 0.15 + 0.7 * _ALONG + 0.15 * across
        yield np.column_stack([x, 0.5 + height * down * np.sin(np.pi * x) ** 0.5])


def _flourish(rng: Generator) -> Strokes:
    """Wide loops that shrink, as under a signature."""
    turn = _TURN * rng.uniform(1.5, 5)
    reach = 1 - rng.uniform(0.2, 0.9) * _ALONG
    x = 0.5 + 0.5 * reach * np.cos(turn)
    y = 0.2 + 0.6 * _ALONG * rng.random() + 0.2 * reach * np.sin(turn * rng.choice([1, 2]))
    yield np.column_stack([x, y])


def _arrow(rng: Generator) -> Strokes:
    tail, head = rng.uniform(0.1, 0.9, (2, 2))
    normal = (head - tail)[::-1] * [1, -1]
    bend = rng.normal(0, 0.12) * np.sin(np.pi * _ALONG)[:, None] * normal
    yield np.linspace(tail, head, len(_ALONG)) + bend
    for side in (-1, 1):
        yield np.linspace(head, head + 0.2 * (tail - head) + 0.12 * side * normal, len(_ALONG))
