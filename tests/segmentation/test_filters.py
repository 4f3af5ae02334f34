"""The page's filters against OpenCV's, with which the bundled finder was trained."""

import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from hwrc import _core
from hwrc._images.pictures import Picture
from hwrc._segmentation.line_finder import contrast_of

SIZES = [(1, 1), (1, 40), (9, 2), (16, 16), (61, 83), (200, 131)]


def blotches(size):
    rng = np.random.default_rng(size)
    smooth = cv2.resize(rng.uniform(-150, 350, (5, 5)), size[::-1])
    return (smooth + rng.normal(0, 30, size)).clip(0, 255).astype(np.uint8)


def cells_of(image, side):
    height, width = image.shape
    whole = np.pad(image, [(0, -height % side), (0, -width % side)], "edge")
    return cv2.resize(whole, None, fx=1 / side, fy=1 / side, interpolation=cv2.INTER_AREA)


def spread(cells, side, size):
    return cv2.resize(cells, None, fx=side, fy=side)[: size[0], : size[1]]


@pytest.mark.parametrize("size", SIZES)
def test_contrast(size):
    grey = blotches(size)
    levels = (80 * np.log1p(grey / 12) + 0.5).astype(np.uint8)
    around = spread(cv2.blur(cells_of(levels, 8), (3, 3)), 8, size)
    nats = (levels.astype(int) - around).clip(-128, 127) / 80
    found = contrast_of(grey)
    # OpenCV's own rounding differs by a level from one processor to another.
    np.testing.assert_allclose(0.25 * found / (1 - np.abs(found)), nats, atol=1.01 / 80)


@pytest.mark.parametrize("size", SIZES)
def test_darkness_and_paper(size):
    grey = blotches(size)
    darkness, paper, _ = _core.lighting_of(grey, [])
    padded = np.pad(cells_of(grey, 4), 7, "edge")
    closed = cv2.morphologyEx(padded, cv2.MORPH_CLOSE, np.ones((7, 7), np.uint8))[7:-7, 7:-7]
    assert np.abs(paper.astype(int) - closed).max() <= 1
    expected = 255 - cv2.divide(grey, spread(paper, 4, size), scale=255)
    assert np.abs(darkness.astype(int) - expected).mean() < 0.5


@pytest.mark.slow
def test_rules_are_no_part_of_a_pages_ink():
    def share(grey):
        return _core.ink_share(Picture(grey).native, 1)

    grey = np.full((200, 200), 240, np.uint8)
    assert share(grey) == 0
    grey[10::50] = grey[:, 10::50] = 20
    assert share(grey) == 0
    grey[30:36, 30:40] = 20
    assert share(grey) == 60 / grey.size


def test_an_upright_page_is_read_without_opencv():
    page = Path(__file__).parents[2] / "examples/page.jpg"
    code = "import sys, hwrc; assert hwrc.read(sys.argv[1]).lines; print('cv2' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-P", "-c", code, page]).strip() == b"False"


@pytest.mark.parametrize("size", [(1, 1), (3, 5), (131, 77)])
def test_the_warp_is_opencvs(rng, size):
    grey = cv2.GaussianBlur(rng.integers(0, 256, size, np.uint8), (0, 0), 1.5)
    linear, corner = np.array([[0.8, -0.45], [0.5, 0.9]]), np.array([20.3, -30.6])
    ours = _core.warp_affine(
        grey, np.column_stack([linear, corner]).ravel().tolist(), 160, 150, 128
    )
    # OpenCV has a pixel's centre at its index.
    matrix = np.column_stack([linear, corner + linear.sum(axis=1) / 2 - 0.5])
    flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    np.testing.assert_allclose(
        ours, cv2.warpAffine(grey, matrix, (160, 150), flags=flags, borderValue=128), atol=3
    )
