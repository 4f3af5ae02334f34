"""The shape of the planes network, which torch and the native kernels both build."""

from collections.abc import Sequence
from typing import NamedTuple

from hwrc._core import CANVAS_HEIGHT
from hwrc._model.spec import PIXELS_PER_FRAME

BATCH_NORM_EPSILON = 1e-5


class Convolution(NamedTuple):
    """Three frames wide, with batch norm and ReLU. Only a height of 3 is padded."""

    inputs: int
    outputs: int
    height: int = 3
    stride: int = 1  # Vertical.

    @property
    def residual(self) -> bool:
        return self.inputs == self.outputs and self.stride == 1 and self.height != 2


def convolutions_of(block: int, maps: Sequence[int], features: int) -> list[Convolution]:
    """The last but one takes the height to 1 and gives each column its frames; the last is 1-D."""
    layers: list[Convolution] = []
    inputs, height = block * block, CANVAS_HEIGHT // block
    for outputs in maps:  # Each growth of the maps, after the first, halves the height.
        stride = 2 if layers and outputs > inputs and height > 2 else 1
        layers.append(Convolution(inputs, outputs, stride=stride))
        inputs, height = outputs, height // stride
    collapse = Convolution(inputs, features * block // PIXELS_PER_FRAME, height)
    return [*layers, collapse, Convolution(features, features, height=1)]
