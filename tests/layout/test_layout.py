"""The layout's bit-packed steps against OpenCV, and its lines against pages drawn to order."""

import cv2
import numpy as np
import pytest
from PIL import Image
from samples import page

from hwrc import _core
from hwrc._images.pictures import Picture
from hwrc._layout.lines import find_lines

THRESHOLD = 100


def opened(mask, height, width):
    kernel = np.ones((height | 1, width | 1), np.uint8)
    return cv2.morphologyEx(mask, cv2.MORPH_OPEN, kernel, borderValue=0)


def thickened(mask):
    return cv2.dilate(mask, np.ones((3, 3), np.uint8))


def reference_writing(darkness):
    ink, faint = ((darkness > level).view(np.uint8) for level in (THRESHOLD, THRESHOLD // 2))
    ink &= ~(opened(thickened(faint), 1, 51) & ~opened(ink, 3, 1))
    widths, heights, areas = cv2.connectedComponentsWithStats(ink)[2][1:, 2:].T
    letters = (heights >= 3) & (areas >= 6) & (widths < 25 * heights) & (heights < 10 * widths)
    weights = np.bincount(heights[letters], np.sqrt(areas[letters])).cumsum()
    size = int(weights.searchsorted(weights[-1] / 2))
    blot = max(5, round(0.7 * size))
    return ink & ~(opened(thickened(ink), 5 * size, 1) | opened(ink, blot, blot)), size


@pytest.mark.parametrize("width", [40, 62, 63, 64, 65, 126, 128, 333])
@pytest.mark.parametrize("height", [9, 150])
def test_writing_is_what_opencv_finds(rng, height, width):
    darkness = np.zeros((height, width), np.uint8)
    shapes = [(4, 3), (7, 2), (1, 1), (2, 5)] * (height * width // 400)
    for rows, columns in [(1, 70), (2, width), (height, 1), (9, 9), *shapes]:
        y, x = rng.integers(height), rng.integers(width)
        darkness[max(0, y - rows) : y + 1, max(0, x - columns) : x + 1] = rng.integers(40, 256)
    darkness[:5, -3:] = darkness[-5:, :3] = 255
    ink, size = reference_writing(darkness)
    found = _core.find_writing(darkness, THRESHOLD)
    assert found.size == size
    assert np.array_equal(found.ink(), ink)


def test_specks_are_no_writing():
    darkness = np.zeros((90, 90), np.uint8)
    darkness[::7, ::7] = 255
    assert _core.find_writing(darkness, THRESHOLD) is None


@pytest.mark.parametrize("angle", [-8.5, -2, 0, 0.75, 6])
def test_the_turn_is_found(angle):
    turned = page().rotate(-angle, Image.BILINEAR, True, fillcolor=255).reduce(2)
    assert _core.find_turn(255 - np.asarray(turned), THRESHOLD) == pytest.approx(angle, abs=0.5)


def test_lines_come_column_by_column():
    single = np.asarray(page())
    boxes = np.array([line.box for line in find_lines(Picture(single))])
    found = [line.box for line in find_lines(Picture(np.hstack([single] * 3)))]
    shift = np.array([single.shape[1], 0, single.shape[1], 0])
    np.testing.assert_allclose(found, np.vstack([boxes + i * shift for i in range(3)]), atol=15)


def test_thousands_of_lines_are_refused():
    darkness = np.tile(np.pad(np.full((6, 2), 255, np.uint8), 9), (3100, 1))
    writing = _core.find_writing(darkness, THRESHOLD)
    with pytest.raises(ValueError, match="more than 3000 lines"):
        writing.lines([1, 0, 0, 0, 1, 0], *darkness.shape[::-1], darkness, False)
