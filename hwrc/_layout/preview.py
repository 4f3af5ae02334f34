"""A small, evenly lit, level picture of a page's writing, without its rules and borders."""

import math
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from hwrc._pictures import PAGE_STEP, Picture

_FIRST_AREA = 450_000  # Pixels. An A4 page at 300 dpi is looked at every 4.4.
_MOST_AREA = 16_000_000
_SIZES = (7.5, 12, 30)  # Of the writing: the least that will do, what to aim for, the greatest.
_FAINTEST_INK = 0.08
_MOST_TURN = 10  # Degrees.

Mask = NDArray[np.uint8]


@dataclass(frozen=True)
class Preview:
    ink: Mask  # 1 on the writing.
    size: float  # The height of a typical connected piece of it.
    to_picture: NDArray[np.float64]  # [2, 3]: from (x, y, 1) here to the picture.
    paper: (
        Mask  # How far its grey level is from the ink's side of the scale. Smaller, and not turned.
    )
    light_ink: bool


def preview_of(picture: Picture) -> Preview | None:
    """None for a blank page."""
    area = picture.width * picture.height
    step = max(1, math.sqrt(area / _FIRST_AREA))
    least, aim, greatest = _SIZES
    for _ in range(3):
        preview = _look(picture, step)
        if preview is None or least <= preview.size <= greatest:
            break
        better = max(1, step * preview.size / aim, math.sqrt(area / _MOST_AREA))
        if 0.85 < better / step < 1.15:
            break
        step = better
    return preview


def _look(picture: Picture, step: float) -> Preview | None:
    width, height = (max(1, round(side / step)) for side in (picture.width, picture.height))
    if min(width, height) < 8:
        return None
    # A page's lines will be drawn at about this scale, so this decodes the JPEG once for both.
    grey = picture.sufficient_source(min(step, PAGE_STEP)).scaled(picture.box, width, height)
    darkness, paper, light_ink = _even_out(cv2.convertScaleAbs(np.maximum(grey, 0)))
    threshold = _threshold(darkness)
    if threshold is None:
        return None

    to_picture = np.diag([picture.width / width, picture.height / height, 1])[:2]
    angle = _turn(darkness > threshold)
    if abs(angle) > 0.25:
        darkness, to_unturned = _turned(darkness, angle)
        to_picture = to_picture @ to_unturned
    ink = _without_rules(darkness, threshold)
    size = _writing_size(ink)
    if size is None:
        return None
    return Preview(_without_borders(ink, size), size, to_picture, paper, light_ink)


def _even_out(grey: Any) -> tuple[Mask, Mask, bool]:
    """The share of the paper's light that ink takes away, up to 255; the paper; the polarity."""
    height, width = grey.shape
    cells = cv2.copyMakeBorder(grey, 0, -height % 4, 0, -width % 4, cv2.BORDER_REPLICATE)
    small = cv2.resize(cells, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
    detail = cv2.subtract(cells[::4, ::4], cv2.medianBlur(small, 5), dtype=cv2.CV_32F)
    light_ink = bool((detail * detail * detail).sum() > 0 and np.median(small) < 128)
    if light_ink:
        grey, small = 255 - grey, 255 - small
    # Closing removes what is thin. The padding makes a sliver of desk at the edge thick.
    padded = cv2.copyMakeBorder(small, 7, 7, 7, 7, cv2.BORDER_REPLICATE)
    paper = cv2.morphologyEx(padded, cv2.MORPH_CLOSE, np.ones((7, 7), np.uint8))[7:-7, 7:-7]
    darkness = 255 - cv2.divide(
        grey, cv2.resize(paper, None, fx=4, fy=4)[:height, :width], scale=255
    )
    # What lies round the sheet is not paper, and neither is its edge.
    beyond = (paper < 0.36 * np.percentile(paper[::4, ::4], 80)).view(np.uint8)
    if beyond.any():
        darkness[cv2.resize(cv2.dilate(beyond, np.ones((3, 3), np.uint8)), (width, height)) > 0] = 0
    darkness[[0, 1, -2, -1]] = darkness[:, [0, 1, -2, -1]] = 0
    return np.asarray(darkness, np.uint8), np.asarray(paper, np.uint8), light_ink


def _threshold(darkness: Mask) -> float | None:
    """Otsu's, on evened-out light, and so adaptive. It stays above the paper's grain."""
    otsu = cv2.threshold(darkness, 0, 1, cv2.THRESH_OTSU)[0]
    middle, upper = np.percentile(darkness[::5, ::5], [25, 60])
    threshold = max(0.85 * otsu, 255 * _FAINTEST_INK, middle + 5 * (upper - middle))
    return float(threshold) if np.count_nonzero(darkness > threshold) > 10 else None


def _turn(ink: NDArray[np.bool_]) -> float:
    """The angle, in degrees, at which the ink falls into the sharpest rows."""
    ys, xs = np.divmod(np.flatnonzero(ink[:, 1:] > ink[:, :-1]), ink.shape[1] - 1)
    stride = 1 + len(xs) // 6000
    ys, xs = ys[::stride], xs[::stride]
    if len(xs) < 300:
        return 0

    def sharpness(angle: float) -> float:
        rows = (ys - xs * math.tan(math.radians(angle)) + ink.shape[1]) / 2
        counts = np.bincount(rows.astype(np.int64))
        return float(counts @ counts)

    rough = max(sorted(range(-_MOST_TURN, _MOST_TURN + 1), key=abs), key=sharpness)
    return max((rough + change for change in (0, -0.25, 0.25, -0.5, 0.5)), key=sharpness)


def _turned(image: Mask, angle: float) -> tuple[Mask, NDArray[np.float64]]:
    """The image turned level, on a larger one, and the 3 x 3 map back."""
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    rotation = np.array([[cos, -sin], [sin, cos]])
    old = np.array(image.shape[::-1])
    new = np.ceil(np.abs(rotation) @ old).astype(int)
    back = np.eye(3)
    back[:2] = np.column_stack([rotation, (old - rotation @ new) / 2])
    turned = cv2.warpAffine(
        image, back[:2], new.tolist(), flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    )
    return np.asarray(turned, np.uint8), back


def _opened(mask: Mask, height: int, width: int) -> Mask:
    kernel = np.ones((height | 1, width | 1), np.uint8)
    return np.asarray(cv2.morphologyEx(mask, cv2.MORPH_OPEN, kernel, borderValue=0), np.uint8)


def _without_rules(darkness: Mask, threshold: float) -> Mask:
    """The ink, less long thin horizontal lines but not the strokes that cross them.

    They are looked for below the threshold, at which a faint rule falls into pieces.
    """
    ink, faint = ((darkness > level).view(np.uint8) for level in (threshold, threshold / 2))
    thickened = np.asarray(cv2.dilate(faint, np.ones((3, 3), np.uint8)), np.uint8)
    return ink & ~(_opened(thickened, 1, 51) & ~_opened(ink, 3, 1))


def _writing_size(ink: Mask) -> float | None:
    stats = cv2.connectedComponentsWithStats(ink)[2][1:]
    widths, heights, areas = stats[:, 2], stats[:, 3], stats[:, 4]
    letters = (heights >= 3) & (areas >= 6) & (widths < 25 * heights) & (heights < 10 * widths)
    if not letters.any():
        return None
    order = np.argsort(heights[letters])
    weights = np.cumsum(np.sqrt(areas[letters][order]))
    return float(heights[letters][order][np.searchsorted(weights, weights[-1] / 2)])


def _without_borders(ink: Mask, size: float) -> Mask:
    """Takes out margin lines and the sheet's edges, and blots wider than any pen."""
    thickened = np.asarray(cv2.dilate(ink, np.ones((3, 3), np.uint8)), np.uint8)
    blot = max(5, round(0.7 * size))
    return ink & ~(_opened(thickened, round(5 * size), 1) | _opened(ink, blot, blot))
