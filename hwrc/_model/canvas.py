"""From a region of a picture to its canvas. src_cpp/normalisation does the work.

A canvas is the image that the network reads: ink from 0 to 1 on a strip of fixed height. Ours is
deskewed, deslanted, of standard letter size, and as wide as the writing needs. The papers' is the
region, stretched in contrast, eroded and fitted into a box of 128 x 32.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from hwrc import _core
from hwrc._dct.augment import augment_into, distortion_table
from hwrc._dct.kernels import LAYOUTS
from hwrc._images.pictures import Picture
from hwrc._model.spec import FrontEnd

HEIGHT = _core.CANVAS_HEIGHT
BOX_WIDTH = 128
# Training crops are finer than the canvas, so that warping them loses nothing.
_CROP_HEIGHT = HEIGHT * 3 // 2
PLANES = FrontEnd("core", 4, "planes")
_BOX_EROSION = 0.5  # The papers erode by a pixel at full size, which is less than one in the box.

Canvas = _core.Canvas


@functools.cache
def native_front_end(front_end: FrontEnd) -> _core.FrontEnd:
    by_core, layout = front_end.canvas != "line", LAYOUTS[front_end.layout]
    return _core.FrontEnd(by_core, front_end.block, layout)


def find_canvas(picture: Picture, region: _core.Region, front_end: FrontEnd) -> Canvas | None:
    """None if the region is blank."""
    if front_end.any_width:
        return line_canvas(picture, region, front_end)
    crop = _box_crop(picture, region)
    if crop is None:
        return None
    slots = np.array([[0, *crop.shape, 0, 0, BOX_WIDTH]], np.int64)
    distortions = distortion_table(1, **box_columns(slots[:, 1], slots[:, 2]))
    pixels = np.empty((1, HEIGHT, BOX_WIDTH), np.float32)
    augment_into((crop.ravel(), slots, distortions), (HEIGHT, BOX_WIDTH), 1, "mosaic", pixels, 1)
    return Canvas(pixels[0], region, native_front_end(front_end))


def line_canvas(
    picture: Picture, region: _core.Region, front_end: FrontEnd = PLANES, height: int = HEIGHT
) -> Canvas | None:
    return _core.line_canvas(picture.native, region, native_front_end(front_end), height)


def blank_inputs(front_end: FrontEnd) -> NDArray[np.float32]:
    """The network's input for an empty box: [1, channels, rows, columns]."""
    pixels, region = np.zeros((HEIGHT, BOX_WIDTH), np.float32), _core.Region((0, 0, 1, 1))
    return Canvas(pixels, region, native_front_end(front_end)).inputs


def training_crop(
    picture: Picture, region: _core.Region, front_end: FrontEnd
) -> NDArray[np.uint8] | None:
    """What augmentation starts from: uint8, ink dark. None if the region is blank."""
    if front_end.canvas == "box":
        return _box_crop(picture, region)
    canvas = line_canvas(picture, region, front_end, height=_CROP_HEIGHT)
    return None if canvas is None else (255.5 - 255 * canvas.pixels).astype(np.uint8)


def box_columns(
    heights: NDArray[np.int64], widths: NDArray[np.int64]
) -> dict[str, NDArray[np.float64]]:
    """The distortion that fits crops of these sizes into the box, at its left and half way down."""
    step = np.maximum(heights / HEIGHT, widths / BOX_WIDTH)
    stroke = np.full(len(step), _BOX_EROSION)
    return {"xx": step, "yy": step, "y0": (heights - step * HEIGHT) / 2, "stroke": stroke}


def _box_crop(picture: Picture, region: _core.Region) -> NDArray[np.uint8] | None:
    left, top, right, bottom = region.box
    step = max(1, max((bottom - top) / HEIGHT, (right - left) / BOX_WIDTH) * HEIGHT / _CROP_HEIGHT)
    width, height = max(1, round((right - left) / step)), max(1, round((bottom - top) / step))
    grey = picture.source(step).scaled(region.box, width, height)
    return (
        (grey.clip(0, 255) + 0.5).astype(np.uint8) if np.ptp(grey) > 16 and grey.size > 9 else None
    )
