"""Convolution, batch norm, ReLU, residual and mask as one op, for training on a CPU.

src_cpp/train/convolution.h explains the method. Maps are [frames, rows, height, channels], so the
inputs of one height of the output lie side by side, and no product is spent on the padding.
"""

import math
from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor, nn

from hwrc import _core
from hwrc.nn._cpu_matmul import matmul

TILE = _core.WINOGRAD_TILE


def _weight_transform() -> Tensor:
    """Takes the three weights along the frames to the six points."""
    inner = _core.WINOGRAD_POINT
    points = 0, inner, -inner, 1 / inner, -1 / inner
    rows = []
    for point in points:
        scale = math.prod(point - other for other in points if other != point)
        rows.append([point**power / scale for power in range(3)])
    return torch.tensor([*rows, [0, 0, 1]])  # The last point is infinity.


_TO_POINTS = _weight_transform()


def run_kernel(kernel: Any, *arguments: Any) -> None:
    """Tensors go in as arrays that share their memory, with height and channels as one axis."""

    def array(tensor: Tensor) -> Any:
        tensor = tensor.detach()
        return (tensor.flatten(2) if tensor.ndim == 4 else tensor).numpy()

    kernel(*(array(a) if isinstance(a, Tensor) else a for a in arguments), torch.get_num_threads())


def convolve(
    x: Tensor,
    keep: Tensor,
    convolution: nn.Conv2d,
    norm: nn.BatchNorm2d,
    residual: bool,
    exact: bool = False,
) -> Tensor:
    """`keep` is [frames, rows]. The frames are whole tiles. `exact` multiplies in floats."""
    weights = convolution.weight.permute(3, 2, 1, 0)  # [frames, height, inputs, outputs]
    points = (_TO_POINTS @ weights.flatten(1)).view(len(_TO_POINTS), -1, convolution.out_channels)
    layer = convolution, norm, residual, exact
    y: Tensor = _Convolve.apply(x, points, norm.weight, norm.bias, keep, layer)  # type: ignore[no-untyped-call]
    return y


def _bands(convolution: nn.Conv2d, height: int) -> Iterator[tuple[slice, slice, slice]]:
    """For each height of the output: its inputs, their weights, and its outputs."""
    inputs, outputs = convolution.in_channels, convolution.out_channels
    size, padding = convolution.kernel_size[0], int(convolution.padding[0])
    tops = range(-padding, height + padding - size + 1, convolution.stride[0])
    for y, top in enumerate(tops):
        first, end = max(0, top), min(height, top + size)
        yield (
            slice(first * inputs, end * inputs),
            slice((first - top) * inputs, (end - top) * inputs),
            slice(y * outputs, (y + 1) * outputs),
        )


def _points_for(maps: Tensor) -> Tensor:
    frames, rows, height, channels = maps.shape
    return maps.new_empty(len(_TO_POINTS), frames // TILE * rows, height * channels)


def _summed(kernel: Any, maps: Tensor, *arguments: Tensor) -> Tensor:
    """Runs a kernel that adds up two things, and gives their totals for each channel."""
    _, rows, height, channels = maps.shape
    sums = maps.new_zeros(rows, 2, height, channels)
    run_kernel(kernel, *arguments, sums)
    return sums.sum((0, 2))


def _statistics(norm: nn.BatchNorm2d, sums: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """The mean and variance to normalise by. In training it updates the running ones."""
    assert norm.running_mean is not None
    assert norm.running_var is not None
    assert norm.momentum is not None
    if not norm.training:
        return norm.running_mean, norm.running_var
    mean = sums[0] / count
    variance = (sums[1] / count - mean * mean).clamp(min=0)
    norm.running_mean.lerp_(mean, norm.momentum)
    norm.running_var.lerp_(variance * (count / (count - 1)), norm.momentum)
    return mean, variance


class _Convolve(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, x: Tensor, weights: Tensor, gain: Tensor, bias: Tensor, keep: Tensor, layer: Any
    ) -> Tensor:
        convolution, norm, residual, exact = layer
        bands = list(_bands(convolution, x.shape[2]))
        inputs = _points_for(x)
        run_kernel(_core.to_points, x, inputs)
        z = x.new_empty(*x.shape[:2], len(bands), convolution.out_channels)
        products = _points_for(z)
        for taken, weighed, made in bands:
            matmul(inputs[..., taken], weights[:, weighed], products[..., made], exact=exact)
        sums = _summed(_core.from_points, z, products, z)

        mean, variance = _statistics(norm, sums, z[..., 0].numel())
        inverse = (variance + norm.eps).rsqrt()
        scale = gain * inverse
        affine = torch.stack([scale, bias - scale * mean]).repeat(1, len(bands))
        y = torch.empty_like(z)
        run_kernel(_core.activate, z, affine, keep, x if residual else None, y)
        ctx.save_for_backward(inputs, weights, z, affine, keep, mean, inverse, scale)
        ctx.settings = bands, x.shape, residual, norm.training
        return y

    @staticmethod
    def backward(ctx: Any, dy: Tensor) -> tuple[Tensor | None, ...]:
        inputs, weights, z, affine, keep, mean, inverse, scale = ctx.saved_tensors
        bands, shape, residual, batch_statistics = ctx.settings
        dy = dy.contiguous()
        d_bias, along_z = _summed(_core.sum_gradient, z, z, affine, keep, dy)
        d_gain = (along_z - mean * d_bias) * inverse
        share = scale * (batch_statistics / z[..., 0].numel())
        slope = -share * d_gain * inverse
        terms = torch.stack([-share * d_bias - slope * mean, slope]).repeat(1, len(bands))
        products = _points_for(z)
        run_kernel(_core.gradient_to_points, z, affine, keep, dy, terms, products)

        d_weights = torch.zeros_like(weights)
        for taken, weighed, made in bands:
            matmul(inputs[..., taken].mT, products[..., made], d_weights[:, weighed], add=True)
        dx = None
        if ctx.needs_input_grad[0]:
            turned = weights.mT.contiguous()
            d_inputs = torch.zeros_like(inputs)
            for taken, weighed, made in bands:
                matmul(products[..., made], turned[..., weighed], d_inputs[..., taken], add=True)
            dx = dy.new_empty(shape)
            run_kernel(_core.gradient_from_points, d_inputs, dy if residual else None, keep, dx)
        return dx, d_weights, d_gain, d_bias, None, None
