"""From a region of a picture to the network's input."""

import numpy as np
from numpy.typing import NDArray

from hwrc import _core
from hwrc._dct.augment import augment_into, distortion_table
from hwrc._dct.kernels import dct_into
from hwrc._images.pictures import Picture
from hwrc._model.spec import FrontEnd
from hwrc._results import Box, Points

HEIGHT = _core.CANVAS_HEIGHT
BOX_WIDTH = 128
# Training crops are finer than the canvas, so that warping them loses nothing.
_CROP_HEIGHT = HEIGHT * 3 // 2
PLANES = FrontEnd("core", 4, "planes")
_BOX_EROSION = 0.5  # The papers erode by a pixel at full size, which is less than one in the box.


class _Canvas:
    """Drawn when first asked for: a GPU draws its own."""

    def __init__(self, region: _core.Region, width: int, front_end: FrontEnd) -> None:
        self.region, self.width, self._front_end = region, width, front_end
        # Python 3.11's cached_property would make all threads take turns.
        self._pixels: NDArray[np.float32] | None = None
        self._inputs: NDArray[np.float32] | None = None

    @property
    def pixels(self) -> NDArray[np.float32]:
        """[HEIGHT, width], with ink from 0 to 1."""
        if self._pixels is None:
            self._pixels = self._draw()
        return self._pixels

    @property
    def inputs(self) -> NDArray[np.float32]:
        if self._inputs is None:
            self._inputs = network_input(self.pixels, self._front_end)
        return self._inputs

    def _draw(self) -> NDArray[np.float32]:
        raise NotImplementedError


class LineCanvas(_Canvas):
    """Our canvas: level, upright, of standard letter size, and as wide as the writing needs."""

    def __init__(
        self,
        source: _core.Source,
        region: _core.Region,
        placement: _core.Placement,
        front_end: FrontEnd,
    ) -> None:
        super().__init__(region, placement.width, front_end)
        self.source, self.placement = source, placement
        # Where it has ink, if a GPU has drawn it. That is all that boxes need.
        self.inked: NDArray[np.bool_] | None = None

    def enlarged(self, across: float, down: float) -> "LineCanvas":
        placement = self.placement.enlarged(across, down, self._front_end.column)
        return LineCanvas(self.source, self.region, placement, self._front_end)

    def _draw(self) -> NDArray[np.float32]:
        return self.source.draw(self.region, self.placement)

    def boxes(self, stretches: list[tuple[int, int]]) -> list[Box]:
        """In the picture, around the ink in each of these stretches of the canvas's columns."""
        ink = self.pixels if self.inked is None else self.inked.astype(np.float32)
        return self.placement.boxes(ink, stretches, self.region)

    def baseline(self) -> Points:
        return self.placement.baseline(self.region)


class BoxCanvas(_Canvas):
    """The papers' canvas: the region, stretched in contrast, eroded and fitted into 128 x 32."""

    def __init__(self, crop: NDArray[np.uint8], region: _core.Region, front_end: FrontEnd) -> None:
        super().__init__(region, BOX_WIDTH, front_end)
        self._crop = crop

    def _draw(self) -> NDArray[np.float32]:
        slots = np.array([[0, *self._crop.shape, 0, 0, BOX_WIDTH]], np.int64)
        distortions = distortion_table(1, **box_columns(slots[:, 1], slots[:, 2]))
        out = np.empty((1, HEIGHT, BOX_WIDTH), np.float32)
        augment_into(
            (self._crop.ravel(), slots, distortions), (HEIGHT, BOX_WIDTH), 1, "mosaic", out, 1
        )
        return out.reshape(HEIGHT, BOX_WIDTH)

    def boxes(self, stretches: list[tuple[int, int]]) -> list[Box]:
        left, top, right, bottom = map(round, self.region.box)
        return [(left, top, right, bottom)] * len(stretches)

    def baseline(self) -> Points:
        """A guess: this canvas does not measure its writing."""
        left, top, right, bottom = self.region.box
        y = round(top + 0.75 * (bottom - top))
        return (round(left), y), (round(right), y)


Canvas = LineCanvas | BoxCanvas


def find_canvas(picture: Picture, region: _core.Region, front_end: FrontEnd) -> Canvas | None:
    """None if the region is blank."""
    if front_end.any_width:
        return line_canvas(picture, region, front_end)
    crop = _box_crop(picture, region)
    return None if crop is None else BoxCanvas(crop, region, front_end)


def expected_step(thickness: float, height: int = HEIGHT) -> float:
    """The picture's pixels to one of the canvas, for a line that fills a region so high."""
    return thickness / (1.2 * height)


def line_canvas(
    picture: Picture, region: _core.Region, front_end: FrontEnd = PLANES, height: int = HEIGHT
) -> LineCanvas | None:
    """Guesses the scale from the region's height, and decodes again if the writing is smaller."""
    column = front_end.column if height == HEIGHT else 1
    source = picture.sufficient_source(expected_step(region.thickness, height))
    by_core = front_end.canvas != "line"
    placement = source.place(region, height, column, by_core)
    if placement and (finer := picture.sufficient_source(placement.step)) is not source:
        source, placement = finer, finer.place(region, height, column, by_core)
    return LineCanvas(source, region, placement, front_end) if placement else None


def network_input(pixels: NDArray[np.float32], front_end: FrontEnd) -> NDArray[np.float32]:
    """[H, W] -> [1, channels, rows, columns]."""
    block, (height, width) = front_end.block, pixels.shape
    if block == 1:
        return pixels[None, None]
    side = block if front_end.layout == "planes" else 1
    out = np.empty((1, side * side, height // side, width // side), np.float32)
    dct_into(pixels, block, front_end.layout, out, 1)
    return out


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
