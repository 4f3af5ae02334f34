"""Draws marks that are not text: a stamp across a line, and a form's box for each letter."""

import string
from collections.abc import Sequence

import cv2
import numpy as np
from numpy.random import Generator

from synthesis.pens import Image, waves


def stamp(shape: tuple[int, ...], size: float, rng: Generator) -> Image:
    """Returns the ink of a round or square stamp, with capitals along its rim and across it.

    `size` is the height of the writing's small letters.
    """
    radius = int(size * rng.uniform(2.5, 6))
    side, thickness = 2 * radius + 8, int(rng.integers(1, 4))
    centre = side // 2, side // 2
    face = np.zeros((side, side), np.uint8)
    height = size * rng.uniform(0.6, 1.1)

    def letter(text: str, x: float, y: float, image: np.ndarray) -> None:
        font = cv2.FONT_HERSHEY_DUPLEX
        cv2.putText(image, text, (int(x), int(y)), font, height / 22, 255, thickness, cv2.LINE_AA)

    def capitals(count: int) -> str:
        return "".join(rng.choice(list(string.ascii_uppercase + "  1890"), count))

    if rng.random() < 0.7:
        for ring in (radius, int(radius - 1.7 * height)):
            cv2.circle(face, centre, max(1, ring), 255, thickness, cv2.LINE_AA)
        count = int(4.5 * radius / height)
        for at, character in enumerate(capitals(count)):
            single = np.zeros_like(face)
            letter(character, centre[0] - height / 2, centre[1] - radius + 1.35 * height, single)
            turn = cv2.getRotationMatrix2D(centre, 360 * at / count, 1)
            face = np.maximum(face, cv2.warpAffine(single, turn, face.shape))
    else:
        cv2.rectangle(
            face,
            (radius // 4, radius // 2),
            (side - radius // 4, side - radius // 2),
            255,
            thickness,
        )
    letter(capitals(int(radius / height)), centre[0] - radius / 2, centre[1] + height / 2, face)
    placing = cv2.getRotationMatrix2D(centre, rng.normal(0, 25), 1)
    placing[:, 2] += np.array(
        [
            rng.uniform(0, shape[1]) - centre[0],
            shape[0] / 2 + rng.uniform(-0.8, 0.8) * radius - centre[1],
        ]
    )
    ink = cv2.warpAffine(face, placing, (shape[1], shape[0])).astype(np.float32) / 255
    uneven: Image = ink * np.clip(rng.uniform(0.35, 0.85) + 0.2 * waves(rng, shape, size), 0, 1)
    return uneven


def draw_comb(
    image: np.ndarray, walls: Sequence[float], baseline: int, size: int, rng: Generator
) -> None:
    """Draws a box between each two walls, or only the low ticks that some forms have instead."""
    bottom = int(baseline + size * rng.uniform(0.2, 0.7))
    is_closed = rng.random() < 0.7
    top = int(baseline - size * (rng.uniform(1.8, 2.5) if is_closed else rng.uniform(0, 0.5)))
    shade = int(rng.integers(110, 256))
    ruled = np.zeros_like(image)
    for y in (top, bottom) if is_closed else (bottom,):
        cv2.line(ruled, (int(walls[0]), y), (int(walls[-1]), y), shade)
    for x in walls:
        cv2.line(ruled, (int(x), top), (int(x), bottom), shade)
    np.maximum(image, ruled, out=image)
