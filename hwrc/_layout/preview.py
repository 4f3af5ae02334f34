"""A small, evenly lit, level picture of a page's writing, without its rules and borders."""

import math
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from hwrc import _core
from hwrc._images.pictures import PAGE_STEP, Picture

_FIRST_AREA = 450_000  # Pixels. An A4 page at 300 dpi is looked at every 4.4.
_MOST_AREA = 16_000_000
_SIZES = (7.5, 12, 30)  # Of the writing: the least that will do, what to aim for, the greatest.
_FAINTEST_INK = 0.08

Grey = NDArray[np.uint8]


@dataclass(frozen=True)
class Preview:
    writing: _core.Writing
    to_picture: NDArray[np.float64]  # [2, 3]: from (x, y, 1) here to the picture.
    # How far its grey level is from the ink's side of the scale. Smaller, and not turned.
    paper: Grey
    light_ink: bool


def preview_of(picture: Picture) -> Preview | None:
    """None for a blank page."""
    area = picture.width * picture.height
    # A wide picture is likely a part of a sheet, with writing as large as the whole would have.
    sheet = area * min(max(picture.width / picture.height, 1), 2)
    step = max(1, math.sqrt(sheet / _FIRST_AREA))
    least, aim, greatest = _SIZES
    for _ in range(3):
        preview = _look(picture, step)
        if preview is None or least <= preview.writing.size <= greatest:
            break
        better = max(1, step * preview.writing.size / aim, math.sqrt(area / _MOST_AREA))
        if 0.85 < better / step < 1.15:
            break
        step = better
    return preview


def _look(picture: Picture, step: float) -> Preview | None:
    width, height = (max(1, round(side / step)) for side in (picture.width, picture.height))
    if min(width, height) < 8:
        return None
    # A page's lines will be drawn at about this scale, so this decodes the JPEG once for both.
    grey = picture.sufficient_source(min(step, PAGE_STEP)).preview(width, height)
    darkness, paper, light_ink = _even_out(grey)
    threshold = _threshold(darkness)
    to_picture = np.diag([picture.width / width, picture.height / height, 1])[:2]
    angle = _core.find_turn(darkness, threshold)
    if abs(angle) > 0.25:
        darkness, to_unturned = _turned(darkness, angle)
        to_picture = to_picture @ to_unturned
    writing = _core.find_writing(darkness, threshold)
    return Preview(writing, to_picture, paper, light_ink) if writing else None


def _even_out(grey: Any) -> tuple[Grey, Grey, bool]:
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
    beyond = (paper < 0.36 * _percentiles(paper[::4, ::4], 80)[0]).view(np.uint8)
    if beyond.any():
        darkness[cv2.resize(cv2.dilate(beyond, np.ones((3, 3), np.uint8)), (width, height)) > 0] = 0
    darkness[[0, 1, -2, -1]] = darkness[:, [0, 1, -2, -1]] = 0
    return np.asarray(darkness, np.uint8), np.asarray(paper, np.uint8), light_ink


def _threshold(darkness: Grey) -> int:
    """Otsu's, on evened-out light, and so adaptive. It stays above the paper's grain."""
    otsu = cv2.threshold(darkness[::3], 0, 1, cv2.THRESH_OTSU)[0]
    middle, upper = _percentiles(darkness[::5, ::5], 25, 60)
    return min(255, int(max(0.85 * otsu, 255 * _FAINTEST_INK, middle + 5 * (upper - middle))))


def _percentiles(image: Any, *shares: int) -> list[int]:
    counts = np.bincount(image.ravel()).cumsum()
    return [int(counts.searchsorted(image.size * share / 100)) for share in shares]


def _turned(image: Grey, angle: float) -> tuple[Grey, NDArray[np.float64]]:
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
