"""The kernels as torch custom ops, so that autograd, torch.compile and CUDA graphs can see them."""

from typing import Any

import torch
from torch import Tensor, nn

from hwrc._dct.augment import augment_into, output_shape
from hwrc._dct.torch_ops import DEVICES, block_dct, block_idct, floats_like


@torch.library.custom_op("hwrc::preprocess", mutates_args=(), device_types=DEVICES)
def preprocess(
    pixels: Tensor,
    slots: Tensor,
    distortions: Tensor,
    size: list[int],
    block: int,
    layout: str,
    paper: Tensor | None = None,
) -> Tensor:
    out = _preprocess_output(pixels, slots, distortions, size, block, layout)
    tables = tuple(t.contiguous() for t in (pixels, slots, distortions, paper) if t is not None)
    augment_into(tables, (size[1], size[2]), block, layout, out, torch.get_num_threads())
    return out


def _preprocess_output(
    pixels: Tensor,
    slots: Tensor,
    distortions: Tensor,
    size: list[int],
    block: int,
    layout: str,
    paper: Tensor | None = None,
) -> Tensor:
    return floats_like(pixels, output_shape(size[0], size[1], size[2], block, layout))


preprocess.register_fake(_preprocess_output)


class _OnGrid(nn.Module):
    def __init__(self, block: int = 8, *, layout: str = "planes") -> None:
        super().__init__()
        self.block, self.layout = block, layout

    def extra_repr(self) -> str:
        return f"block={self.block}, layout={self.layout!r}"


class BlockDCT(_OnGrid):
    """`hwrc.block_dct` as a module."""

    def forward(self, images: Tensor) -> Any:
        return block_dct(images, self.block, self.layout, 0)


class BlockIDCT(_OnGrid):
    """`hwrc.block_idct` as a module."""

    def forward(self, coefficients: Tensor) -> Any:
        return block_idct(coefficients, self.block, self.layout)


class Preprocess(_OnGrid):
    """Stretches, distorts, pads and transforms a ragged batch of crops in one pass.

    With `block` = 1 the result is the pixels, [rows, height, width], with ink from 0 to 1.
    """

    def __init__(self, height: int = 32, block: int = 4, *, layout: str = "planes") -> None:
        super().__init__(block, layout=layout)
        self.height = height

    def forward(
        self,
        pixels: Tensor,
        slots: Tensor,
        distortions: Tensor,
        rows: int,
        width: int,
        paper: Tensor | None = None,
    ) -> Any:
        """uint8 [all pixels], int64 [N, len(SLOT)] and float32 [N, len(DISTORTION)].

        `paper` is float32 [N, len(PAPER)].
        """
        size = [rows, self.height, width]
        return preprocess(pixels, slots, distortions, size, self.block, self.layout, paper)
