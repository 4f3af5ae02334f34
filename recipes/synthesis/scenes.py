"""Turns a written sheet into a scan or a photograph: paper, rules, a desk, light and a lens."""

import cv2
import numpy as np
from numpy.random import Generator

from synthesis.pens import Image, waves
from synthesis.sheets import SetLine, Sheet


def picture_of(sheet: Sheet, back: Image | None) -> tuple[Image, list[SetLine]]:
    """Grey levels, and the lines where they then lie. `back` is ink that shows through."""
    rng = sheet.rng
    grey, lines = _on_paper(sheet, back), sheet.lines
    if rng.random() < 0.4:
        grey, lines = _on_desk(grey, lines, rng)
    if rng.random() < 0.5:
        grey *= _light(grey.shape, rng)
    grey = cv2.GaussianBlur(grey, (0, 0), rng.uniform(0.3, 0.9))
    return grey + rng.uniform(0, 3) * waves(rng, grey.shape, 1.5), lines


def _on_paper(sheet: Sheet, back: Image | None) -> Image:
    rng, shape = sheet.rng, sheet.ink.shape
    pen = (
        rng.uniform(0.25, 0.5)
        if rng.random() < 0.15 and not sheet.mixed
        else rng.uniform(0.55, 0.95)
    )
    light = 1 - pen * sheet.ink
    if back is not None:
        mirrored = np.zeros(shape, np.float32)
        part = back[: shape[0], ::-1][:, : shape[1]]
        mirrored[: len(part), : part.shape[1]] = part
        light *= 1 - pen * rng.uniform(0.08, 0.42) * cv2.GaussianBlur(
            mirrored, (0, 0), rng.uniform(0.5, 1.6)
        )
    if rng.random() < 0.5:
        light *= 1 - rng.uniform(0.08, 0.6) * _ruling(sheet)
    if rng.random() < 0.15:  # Punched holes, or a spiral binding.
        x, spacing = int(sheet.size * rng.uniform(0.5, 2)), sheet.size * rng.choice([2.5, 4, 25])
        radius, level = (
            int(min(spacing / 3, sheet.size * rng.uniform(0.5, 1.2))),
            rng.uniform(0.1, 0.7),
        )
        for y in np.arange(spacing / 2, shape[0], spacing):
            cv2.circle(light, (x, int(y)), radius, level, -1)
    if rng.random() < 0.25:  # Stains and specks.
        stains = waves(rng, shape, sheet.size * np.exp(rng.uniform(-1, 2.5)))
        light *= 1 - rng.uniform(0.1, 0.5) * np.clip(2 * stains - rng.uniform(3, 5), 0, 1)
    grain = rng.uniform(0, 0.02) * waves(rng, shape, rng.uniform(2, 12))
    grey: Image = (rng.uniform(150, 250) * light * (1 + grain)).astype(np.float32)
    return grey


def _ruling(sheet: Sheet) -> Image:
    """Lines, squares or dots. The writing may stand on them, or take no notice of them."""
    rng, image = sheet.rng, np.zeros(sheet.ink.shape, np.uint8)
    squared = rng.random() < 0.4
    pitch = sheet.size * (rng.uniform(1.2, 3.5) if squared else rng.uniform(2.2, 5))
    first = rng.uniform(0, pitch)
    if sheet.lines and rng.random() < 0.6:
        pitch = sheet.pitch / (rng.integers(1, 4) if squared else 1)
        first = (sheet.lines[0].baseline[:, 1].mean() + 1) % pitch
    thickness = int(rng.choice([1, 1, 2]))
    for y in np.arange(first, sheet.height, pitch):
        cv2.line(image, (0, round(y)), (sheet.width, round(y)), 1, thickness)
    uprights = (
        np.arange(first, sheet.width, pitch)
        if squared
        else rng.uniform(0, 0.2, rng.integers(3)) * sheet.width
    )
    for x in uprights:
        cv2.line(image, (round(x), 0), (round(x), sheet.height), 1, thickness)
    if rng.random() < 0.15:
        image[:, np.arange(sheet.width) % rng.integers(4, 10) > 1] = 0
    return image.astype(np.float32)


def _on_desk(grey: Image, lines: list[SetLine], rng: Generator) -> tuple[Image, list[SetLine]]:
    """Seen in perspective, on wood, cloth or something plain."""
    height, width = grey.shape
    corners = np.array([[0, 0], [width, 0], [width, height], [0, height]], np.float32)
    border = rng.uniform(0.03, 0.3) * min(width, height)
    moved = corners + border + rng.normal(0, 0.025 * min(width, height), (4, 2))
    moved[:2, 0] += rng.uniform(-0.02, 0.12) * min(width, height) * np.array([1, -1])
    warp = cv2.getPerspectiveTransform(corners, moved.astype(np.float32))

    shape = int(height + 2 * border), int(width + 2 * border)
    texture = np.zeros(shape, np.float32)
    for _ in range(rng.integers(1, 4)):
        fine, long = np.exp(rng.uniform(0.3, 2.5)), np.exp(rng.uniform(1, 5.5))
        texture += rng.uniform(0, 0.22) * waves(rng, shape, *rng.permutation([fine, long]))
    desk = (rng.uniform(25, 190) * np.exp(texture)).astype(np.float32)
    cv2.warpPerspective(grey, warp, shape[::-1], desk, borderMode=cv2.BORDER_TRANSPARENT)
    return desk, [_warped(line, warp) for line in lines]


def _warped(line: SetLine, warp: np.ndarray) -> SetLine:
    baseline, tops = (
        cv2.perspectiveTransform((line.baseline - [0, rise])[None], warp)[0]
        for rise in (0, line.size)
    )
    return SetLine(baseline, float(np.linalg.norm(baseline - tops, axis=1).mean()))


def _light(shape: tuple[int, ...], rng: Generator) -> Image:
    """Uneven, and sometimes with the shadow of a hand or a phone."""
    light = np.exp(rng.uniform(0, 0.2) * (waves(rng, shape, max(shape) / 2) - 1))
    if rng.random() < 0.4:
        shadow = np.clip(waves(rng, shape, max(shape) / 2) * rng.uniform(3, 40), 0, 1)
        light *= 1 - rng.uniform(0.15, 0.55) * shadow
    result: Image = light.astype(np.float32)
    return result
