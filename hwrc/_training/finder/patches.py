"""Cuts patches from pages at any angle and scale, and draws the maps that they should give."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from hwrc import _core
from hwrc._model import finder_spec as outputs
from hwrc._model.finder_spec import BLOCK, X_HEIGHT
from hwrc._segmentation.line_finder import Floats, contrast_of
from hwrc._training.finder.opencv import cv2
from hwrc._training.finder.pages import LabelledPage

WIDTH, HEIGHT = 384, 256
_FRACTION_BITS = 4  # OpenCV draws between pixels only in fixed point.
_NEAR = 5  # x-heights. A band so wide along a line holds no other writing without a label.


class Patch(NamedTuple):
    contrast: Floats  # [HEIGHT, WIDTH]
    targets: Floats  # [OUTPUTS, rows, columns], with probabilities in place of logits.
    # [rows, columns]: 1 where the labels are sure, 0 where they are missing, and a half where there
    # is no line but might be writing.
    known: Floats


def cut_patch(page: LabelledPage, rng: Generator, strength: float) -> Patch:
    """With a `strength` of 0 it is upright, at the working scale, and as the page shows it."""
    x_height, angle = _draw_pose(rng) if strength else (X_HEIGHT, 0.0)
    stretch = math.exp(0.12 * strength * rng.normal())
    cos, sin = math.cos(angle), math.sin(angle)
    linear = x_height / page.x_height * np.array([[cos * stretch, sin], [-sin * stretch, cos]])
    shift = np.array([WIDTH, HEIGHT]) / 2 - linear @ _draw_centre(
        page, rng, page.x_height / x_height
    )

    grey, inside = _warped(page.grey, linear, shift, x_height / page.x_height)
    contrast = contrast_of(_worn(grey, rng, strength)) * inside
    return Patch(contrast, *_targets(page, linear, shift, x_height / page.x_height))


def _draw_pose(rng: Generator) -> tuple[float, float]:
    """The x-height and the angle. The first pass over a page can meet any of either, but the
    pass that finds its lines is near the working scale and upright."""
    x_height = X_HEIGHT * math.exp(0.25 * rng.normal())
    if rng.random() < 0.22:
        x_height = math.exp(rng.uniform(math.log(2.3), math.log(30)))
    angle = math.radians(3 * rng.normal())
    lot = rng.random()
    if lot < 0.18:
        angle += rng.integers(1, 4) * math.pi / 2
    elif lot < 0.3:
        angle = rng.uniform(-math.pi, math.pi)
    return x_height, angle


def _draw_centre(page: LabelledPage, rng: Generator, step: float) -> np.ndarray:
    if page.lines and rng.random() < 0.7:
        middle = page.lines[rng.integers(len(page.lines))].middle
        along = middle[0] + rng.random() * (middle[-1] - middle[0])
        centre: np.ndarray = along + rng.uniform(-0.3, 0.3, 2) * HEIGHT * step
        return centre
    return rng.random(2) * page.grey.shape[::-1]


def _warped(grey: Any, linear: np.ndarray, shift: np.ndarray, zoom: float) -> tuple[Any, Any]:
    """The patch, and where it is on the page. A warp alone would skip pixels when it reduces."""
    corners = np.array([[0, 0], [WIDTH, 0], [0, HEIGHT], [WIDTH, HEIGHT]]) - shift
    corners = corners @ np.linalg.inv(linear).T
    sides = np.array(grey.shape[::-1])
    low = np.clip(corners.min(axis=0), 0, sides - 1).astype(int)
    high = np.clip(corners.max(axis=0) + 1, low + 1, sides).astype(int)
    window = grey[low[1] : high[1], low[0] : high[0]]
    reduced = np.maximum(1, (high - low) * min(1, 1.3 * zoom)).astype(int)
    window = cv2.resize(window, reduced.tolist(), interpolation=cv2.INTER_AREA)

    scaled = linear * (high - low) / reduced
    # OpenCV puts a pixel's centre at whole coordinates, and we put it at halves.
    offset = shift + linear @ low + scaled @ [0.5, 0.5] - 0.5
    matrix = np.column_stack([scaled, offset])
    patch = cv2.warpAffine(window, matrix, (WIDTH, HEIGHT), borderMode=cv2.BORDER_REPLICATE)
    inside = cv2.warpAffine(np.ones_like(window), matrix, (WIDTH, HEIGHT), flags=cv2.INTER_NEAREST)
    return patch, inside


def _worn(grey: Any, rng: Generator, strength: float) -> Any:
    """Paler or stronger, and now and then blurred, grainy or a negative."""
    if not strength:
        return grey
    paper = float(grey[::8, ::8].mean())
    gain = math.exp(strength * rng.uniform(-0.6, 0.3))
    grey = cv2.addWeighted(grey, gain, grey, 0, (1 - gain) * paper)
    if rng.random() < 0.15 * strength:
        grey = cv2.GaussianBlur(grey, (0, 0), rng.uniform(0.4, 0.9))
    if rng.random() < 0.15 * strength:
        noise = rng.integers(0, 256, grey.shape, np.uint8)
        share = rng.uniform(0.01, 0.05)
        grey = cv2.addWeighted(grey, 1, noise, share, -128 * share)
    return 255 - grey if rng.random() < 0.02 * strength else grey


def _targets(
    page: LabelledPage, linear: np.ndarray, shift: np.ndarray, zoom: float
) -> tuple[Floats, Floats]:
    rows, columns = HEIGHT // BLOCK, WIDTH // BLOCK
    # Finer than its cells, so that each cell gets the share of it that the core covers.
    core = np.zeros((2 * HEIGHT, 2 * WIDTH), np.uint8)
    ends, nearest = np.zeros((2, rows, columns), np.uint8)
    known = np.full((rows, columns), 2 if page.complete else 1, np.uint8)
    facts: list[tuple[float, ...]] = [
        (0.0,) * 5
    ]  # SIZE, AXIS and HEADING for each number in `nearest`.
    for line in page.lines:
        points, x_height = line.middle @ linear.T + shift, line.x_height * zoom
        outside = (points.max(axis=0) < -x_height) | (
            points.min(axis=0) > [WIDTH, HEIGHT] + np.array(x_height)
        )
        if outside.any():
            continue
        across, down = points[-1] - points[0]
        angle = math.atan2(-down, across)
        turns = [f(times * angle) for times in (2, 1) for f in (math.cos, math.sin)]
        facts.append((math.log(x_height / X_HEIGHT), *turns))
        _draw(core, points, _core.core_thickness(x_height), 255, 0.5)
        _draw(nearest, points, x_height + BLOCK, min(255, len(facts) - 1), BLOCK)
        _draw(known, points, _NEAR * x_height, 2, BLOCK)
        for end in (points[[0, 0]], points[[-1, -1]]):
            _draw(ends, end, x_height + BLOCK, 1, BLOCK)
    for polygon in page.unmeasured:
        corners = (polygon @ linear.T + shift) / BLOCK
        left, top = np.maximum(0, corners.min(axis=0)).astype(int)
        right, bottom = np.maximum(0, corners.max(axis=0) + 1).astype(int)
        known[top:bottom, left:right] = 0

    targets = np.empty((outputs.OUTPUTS, rows, columns), np.float32)
    cells = cv2.resize(core, (2 * columns, 2 * rows), interpolation=cv2.INTER_AREA)
    cells = cells.reshape(rows, 2, columns, 2).transpose(1, 3, 0, 2)
    targets[outputs.CORE] = cells.reshape(4, rows, columns) / np.float32(255)
    targets[outputs.END] = ends
    targets[outputs.SIZE :] = np.array(facts, np.float32).T[:, nearest]
    return targets, (known / 2).astype(np.float32)


def _draw(image: Any, points: np.ndarray, thickness: float, value: int, cell: float) -> None:
    fixed = np.round((points / cell - 0.5) * 2**_FRACTION_BITS).astype(np.int32)
    width = max(1, round(thickness / cell))
    cv2.polylines(image, [fixed], False, value, width, shift=_FRACTION_BITS)
