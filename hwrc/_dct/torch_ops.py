"""The DCT as torch custom ops, so that autograd, torch.compile and CUDA graphs can see it.

It is loaded only when a tensor arrives, and so only where torch is loaded already.
"""

from typing import Any

import torch
from torch import Tensor

from hwrc._dct.kernels import coefficient_shape, dct_into, idct_into, image_shape

DEVICES = ("cpu", "cuda")


def floats_like(like: Tensor, shape: tuple[int, ...]) -> Tensor:
    return like.new_empty(shape, dtype=torch.float32)


def _dct_output(images: Tensor, block: int, layout: str, threads: int) -> Tensor:
    if images.dtype not in (torch.uint8, torch.float32):
        raise ValueError(f"images must be uint8 or float32, not {images.dtype}")
    return floats_like(images, coefficient_shape(images.shape, block, layout))


def _idct_output(coefficients: Tensor, block: int, layout: str) -> Tensor:
    if coefficients.dtype != torch.float32:
        raise ValueError(f"coefficients must be float32, not {coefficients.dtype}")
    return floats_like(coefficients, image_shape(coefficients.shape, block, layout))


@torch.library.custom_op("hwrc::block_dct", mutates_args=(), device_types=DEVICES)
def block_dct(images: Tensor, block: int, layout: str, threads: int) -> Tensor:
    out = _dct_output(images, block, layout, threads)
    dct_into(images, block, layout, out, threads or torch.get_num_threads())
    return out


@torch.library.custom_op("hwrc::block_idct", mutates_args=(), device_types=DEVICES)
def block_idct(coefficients: Tensor, block: int, layout: str) -> Tensor:
    out = _idct_output(coefficients, block, layout)
    idct_into(coefficients, block, layout, out)
    return out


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
block_dct.register_autograd(_dct_backward, setup_context=_remember)
block_idct.register_autograd(_idct_backward, setup_context=_remember)
