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
    rows: int,
    height: int,
    width: int,
    block: int,
    layout: str,
    paper: Tensor | None = None,
) -> Tensor:
    out = _preprocess_output(pixels, slots, distortions, rows, height, width, block, layout)
    tables = tuple(t.contiguous() for t in (pixels, slots, distortions, paper) if t is not None)
    augment_into(tables, (height, width), block, layout, out, torch.get_num_threads())
    return out


def _preprocess_output(
    pixels: Tensor,
    slots: Tensor,
    distortions: Tensor,
    rows: int,
    height: int,
    width: int,
    block: int,
    layout: str,
    paper: Tensor | None = None,
) -> Tensor:
    return floats_like(pixels, output_shape(rows, height, width, block, layout))


preprocess.register_fake(_preprocess_output)


class _OnGrid(nn.Module):
    def __init__(self, block: int = 8, *, layout: str = "planes") -> None:
        super().__init__()
        self.block, self.layout = block, layout

    def extra_repr(self) -> str:
        return f"block={self.block}, layout={self.layout!r}"


class BlockDCT(_OnGrid):
    """`hwrc.block_dct` as a torch module, with a gradient. It takes the same block and layout.

    Example:
        >>> hwrc.nn.BlockDCT(4)(torch.zeros(2, 8, 12)).shape
        torch.Size([2, 16, 2, 3])
    """

    def forward(self, images: Tensor) -> Any:
        """Takes [..., H, W] images, and returns their coefficients."""
        return block_dct(images, self.block, self.layout, 0)


class BlockIDCT(_OnGrid):
    """`hwrc.block_idct` as a torch module, with a gradient. It takes the same block and layout."""

    def forward(self, coefficients: Tensor) -> Any:
        """Takes coefficients, and returns the [..., H, W] images."""
        return block_idct(coefficients, self.block, self.layout)


class Preprocess(_OnGrid):
    """Stretches, distorts, pads and transforms a batch of crops of different sizes, in one pass.

    `AugmentLines` fills in its tables for you. docs/training.md explains their columns.

    Args:
        height: The height of each row of the batch, in pixels.
        block: The side of the DCT's blocks. With 1 the result is the pixels, with ink from 0 to 1.
        layout: As for `hwrc.block_dct`.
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
        """Draws each crop into its slot of the batch.

        Args:
            pixels: uint8, with the pixels of all N crops end to end.
            slots: int64 [N, len(SLOT)], which says where each crop is and where it goes,
                in pixels.
            distortions: float32 [N, len(DISTORTION)]. A row of zeros fits its crop to its slot.
            rows, width: The batch's number of rows, and their width in pixels.
            paper: float32 [N, len(PAPER)], or None for clean paper.

        Returns:
            The coefficients of the [rows, height, width] images, as `hwrc.block_dct` gives them.

        Raises:
            ValueError: A table has the wrong type or shape, or, on the CPU, a slot does not fit.
        """
        size = rows, self.height, width
        return preprocess(pixels, slots, distortions, *size, self.block, self.layout, paper)
