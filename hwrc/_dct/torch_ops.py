"""The DCT as torch custom ops, so that autograd, torch.compile and CUDA graphs can see it.

It is loaded only when a tensor arrives, and so only where torch is loaded already.
"""

from typing import Any

import torch
from torch import Tensor

from hwrc._dct.kernels import (
    COEFFICIENT_TYPES,
    IMAGE_TYPES,
    check_type,
    coefficient_shape,
    dct_into,
    idct_into,
    image_shape,
)

DEVICES = ("cpu", "cuda")


def floats_like(like: Tensor, shape: tuple[int, ...]) -> Tensor:
    return like.new_empty(shape, dtype=torch.float32)


def block_dct(images: Tensor, block: int, layout: str, threads: int) -> Tensor:
    run = _dct_op if _needs_dispatcher(images) else _run_dct
    coefficients: Tensor = run(images, block, layout, threads)
    return coefficients


def block_idct(coefficients: Tensor, block: int, layout: str) -> Tensor:
    run = _idct_op if _needs_dispatcher(coefficients) else _run_idct
    images: Tensor = run(coefficients, block, layout)
    return images


def _needs_dispatcher(tensor: Tensor) -> bool:
    """Whether anything in torch has to see the call. A custom op's dispatch takes far longer than
    the kernel does on a line, so a plain tensor with no gradient goes round it."""
    return (
        torch.compiler.is_compiling()
        or type(tensor) is not Tensor
        or not (tensor.is_cuda or tensor.is_cpu)
        or (tensor.requires_grad and torch.is_grad_enabled())
        or torch._C._is_tracing()
        or torch._C._len_torch_dispatch_stack() > 0
        or torch._C._are_functorch_transforms_active()
    )


def _dct_output(images: Tensor, block: int, layout: str, threads: int) -> Tensor:
    check_type("images", images, IMAGE_TYPES)
    return floats_like(images, coefficient_shape(images.shape, block, layout))


def _idct_output(coefficients: Tensor, block: int, layout: str) -> Tensor:
    check_type("coefficients", coefficients, COEFFICIENT_TYPES)
    return floats_like(coefficients, image_shape(coefficients.shape, block, layout))


def _run_dct(images: Tensor, block: int, layout: str, threads: int) -> Tensor:
    out = _dct_output(images, block, layout, threads)
    dct_into(images, block, layout, out, threads or torch.get_num_threads())
    return out


def _run_idct(coefficients: Tensor, block: int, layout: str) -> Tensor:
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
            body, edge = images.split_with_sizes([inner, images.shape[axis] - inner], axis)
            images = torch.cat([body, edge.sum(axis, keepdim=True)], axis)
    return images, None, None, None


def _idct_backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
    return block_dct(gradient, ctx.grid[0], ctx.grid[1], 0), None, None


_dct_op = torch.library.custom_op(
    "hwrc::block_dct", _run_dct, mutates_args=(), device_types=DEVICES
)
_idct_op = torch.library.custom_op(
    "hwrc::block_idct", _run_idct, mutates_args=(), device_types=DEVICES
)
_dct_op.register_fake(_dct_output)
_idct_op.register_fake(_idct_output)
_dct_op.register_autograd(_dct_backward, setup_context=_remember)
_idct_op.register_autograd(_idct_backward, setup_context=_remember)
