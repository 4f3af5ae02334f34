"""Turns thin traces into strokes of ink, and lays those on paper."""

import cv2
import numpy as np
from numpy.random import Generator

Image = np.ndarray  # float32 [height, width].


def waves(rng: Generator, shape: tuple[int, ...], length: float, across: float = 0) -> Image:
    """Smooth noise of about unit size, which changes over `length` pixels, or `across` in y."""
    knots = int(shape[0] / (across or length)) + 2, int(shape[1] / length) + 2
    return cv2.resize(rng.standard_normal(knots, np.float32), (shape[1], shape[0]))


def inked(trace: Image, size: float, rng: Generator) -> Image:
    """Draws along a trace, about two pixels wide, with a ballpoint, a quill, a felt pen or a
    pencil. `size` is the height of the small letters."""
    width = size * np.exp(rng.uniform(np.log(0.06), np.log(0.24)))
    if rng.random() < 0.4:
        # A quill spreads where it is pulled down, and leaves a hairline where it is pushed across.
        nib = np.zeros((15, 15), np.float32)
        angle = rng.uniform(-0.3, 0.9)
        reach = 0.7 * width * np.array([np.cos(angle), -np.sin(angle)])
        ends = np.round([7 - reach, 7 + reach]).astype(int).tolist()
        cv2.line(nib, ends[0], ends[1], 1)
        spread = cv2.dilate(trace, nib.astype(np.uint8))
        swell = np.clip(0.85 + 0.45 * waves(rng, trace.shape, size), 0, 1)
        trace = np.maximum(trace * rng.uniform(0.5, 1), spread * swell)
        return np.asarray(cv2.GaussianBlur(trace, (0, 0), 0.7))
    soft = cv2.GaussianBlur(trace, (0, 0), max(0.5, width / 2.6))
    pressure = np.exp(rng.uniform(0.05, 0.3) * waves(rng, trace.shape, size))
    ink: Image = np.clip(soft * pressure * max(1.1, 0.85 * width) - 0.15, 0, 1)
    return ink


def small_print(ink: Image, size: float, rng: Generator) -> tuple[Image, float]:
    """Returns the ink and the size of a letterhead's or a newspaper's type, which has spread on
    the paper, and has few pixels in a scan that was made for the handwriting."""
    soft = cv2.GaussianBlur(ink, (0, 0), size * rng.uniform(0.04, 0.11))
    soft *= np.exp(0.15 * waves(rng, ink.shape, 0.5 * size))
    spread = np.clip(rng.uniform(1.3, 3.5) * soft - 0.15, 0, 1)
    scale = rng.uniform(5, 11) / size
    return cv2.resize(spread, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA), scale * size


def on_paper(ink: Image, size: float, rng: Generator) -> Image:
    """Grey levels. Training adds rules and the like afresh each time, but after the canvas is
    placed. A few here let the network see how they move that placement."""
    height, width = ink.shape
    ink = ink * np.clip(1 - rng.uniform(0, 0.3) * np.abs(waves(rng, ink.shape, 2 * size)), 0.3, 1)
    if rng.random() < 0.12:  # Pencil, or a dry ribbon.
        ink = ink * np.clip(0.8 + 0.35 * waves(rng, ink.shape, 1.5), 0, 1)
    if rng.random() < 0.25:
        ink = np.maximum(ink, rules(ink.shape, size, rng) * rng.uniform(0.15, 0.8))
    if rng.random() < 0.15:  # The line's own tops and tails stand in for its neighbours'.
        others = np.roll(ink[:, ::-1], rng.integers(width), axis=1)
        tips = max(1, int(height * rng.uniform(0.12, 0.3)))
        ink[:tips] = np.maximum(ink[:tips], others[-tips:])
        ink[-tips:] = np.maximum(ink[-tips:], others[:tips])
    paper = rng.uniform(150, 255) * (1 - 0.03 * np.abs(waves(rng, ink.shape, 6 * size)))
    grain = rng.uniform(0, 4) * waves(rng, ink.shape, 2.5)
    grey: Image = (paper * (1 - rng.uniform(0.35, 0.95) * ink) + grain).astype(np.float32)
    return grey


def rules(shape: tuple[int, ...], size: float, rng: Generator) -> Image:
    """Ruled or squared paper, a dotted line, or a cell's borders."""
    height, width = shape
    image = np.zeros(shape, np.uint8)
    pitch = size * rng.uniform(1.2, 4)
    slope = rng.normal(0, 0.008)
    thickness = int(rng.integers(1, 3))
    for y in np.arange(rng.uniform(0, pitch), height, pitch):
        cv2.line(image, (0, int(y)), (width, int(y + slope * width)), 255, thickness, cv2.LINE_AA)
    kind = rng.random()
    if kind < 0.15:
        image[:, np.arange(width) % int(rng.integers(5, 12)) > 2] = 0
    elif kind < 0.6:
        pitch *= 1 if kind < 0.45 else rng.uniform(3, 12)
        for x in np.arange(rng.uniform(0, pitch), width, pitch):
            foot = int(x - slope * height), height
            cv2.line(image, (int(x), 0), foot, 255, thickness, cv2.LINE_AA)
    return image.astype(np.float32) / 255


def empty_paper(rng: Generator) -> Image:
    """A crop with no text: rules, grain, wood, a stain or the edge of a sheet."""
    height = int(rng.integers(32, 110))
    shape = height, int(height * rng.uniform(1, 12))
    dark = rng.uniform(0, 0.08) * waves(rng, shape, rng.uniform(1.5, 6))
    if rng.random() < 0.55:
        dark += rules(shape, height / 3, rng) * rng.uniform(0.2, 0.9)
    if rng.random() < 0.25:
        lengths = rng.permutation([rng.uniform(40, 200), rng.uniform(1.5, 5)])
        dark += rng.uniform(0.05, 0.2) * waves(rng, shape, *lengths)
    if rng.random() < 0.2:
        dark += rng.uniform(0.1, 0.4) * np.clip(3 * waves(rng, shape, height) - 3, 0, 1)
    if rng.random() < 0.35:
        ys, xs = np.indices(shape)
        angle = rng.integers(4) * np.pi / 2 + rng.normal(0, 0.04)
        along = (xs - shape[1] * rng.random()) * np.cos(angle)
        along += (ys - height * rng.random()) * np.sin(angle)
        dark += rng.uniform(0.2, 0.9) * np.clip(along / rng.uniform(1, 8), 0, 1)
    grey: Image = rng.uniform(120, 250) * (1 - dark.clip(-0.2, 0.95))
    return grey
