"""The kernels as torch custom ops, so that autograd, torch.compile and CUDA graphs can see them."""

from typing import Any

import torch
from torch import Tensor, nn

from hwrc._dct.augment import augment_into, output_shape
from hwrc._dct.transform import coefficient_shape, dct_into, idct_into, image_shape

_DEVICES = ("cpu", "cuda")


def _floats(like: Tensor, shape: tuple[int, ...]) -> Tensor:
    return like.new_empty(shape, dtype=torch.float32)


def _dct_output(images: Tensor, block: int, layout: str, threads: int) -> Tensor:
    if images.dtype not in (torch.uint8, torch.float32):
        raise ValueError(f"images must be uint8 or float32, not {images.dtype}")
    return _floats(images, coefficient_shape(images.shape, block, layout))


def _idct_output(coefficients: Tensor, block: int, layout: str) -> Tensor:
    if coefficients.dtype != torch.float32:
        raise ValueError(f"coefficients must be float32, not {coefficients.dtype}")
    return _floats(coefficients, image_shape(coefficients.shape, block, layout))


@torch.library.custom_op("hwrc::block_dct", mutates_args=(), device_types=_DEVICES)
def block_dct(images: Tensor, block: int, layout: str, threads: int) -> Tensor:
    out = _dct_output(images, block, layout, threads)
    dct_into(images, block, layout, out, threads or torch.get_num_threads())
    return out


@torch.library.custom_op("hwrc::block_idct", mutates_args=(), device_types=_DEVICES)
def block_idct(coefficients: Tensor, block: int, layout: str) -> Tensor:
    out = _idct_output(coefficients, block, layout)
    idct_into(coefficients, block, layout, out)
    return out


@torch.library.custom_op("hwrc::preprocess", mutates_args=(), device_types=_DEVICES)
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
    return _floats(pixels, output_shape(size[0], size[1], size[2], block, layout))


def _remember(ctx: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
    ctx.shape, ctx.grid = inputs[0].shape, inputs[1:3]


def _dct_backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
    """The transform is orthonormal, so its adjoint is its inverse. Replicated edges then add up."""
    images = block_idct(gradient, *ctx.grid)
    for axis in (-2, -1):
        inner = ctx.shape[axis] - 1
        if images.shape[axis] > inner + 1:
            body, edge = images.split([inner, images.shape[axis] - inner], axis)
            images = torch.cat([body, edge.sum(axis, keepdim=True)], axis)
    return images, None, None, None


def _idct_backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
    return block_dct(gradient, *ctx.grid, 0), None, None


block_dct.register_fake(_dct_output)
block_idct.register_fake(_idct_output)
preprocess.register_fake(_preprocess_output)
block_dct.register_autograd(_dct_backward, setup_context=_remember)
block_idct.register_autograd(_idct_backward, setup_context=_remember)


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
