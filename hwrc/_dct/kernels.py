"""The shapes of the block DCT, and its kernels on whichever device the arrays are."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hwrc import _core
from hwrc._checks import one_of
from hwrc._interop import cuda
from hwrc._interop.host import on_device, to_numpy

LAYOUTS = _core.DctLayout.__members__


def coefficient_shape(shape: Sequence[int], block: int, layout: str) -> tuple[int, ...]:
    _check_grid(block, layout)
    if len(shape) < 2:
        raise ValueError(f"images must be [..., H, W], not {list(shape)}")
    rows, columns = ((side + block - 1) // block for side in shape[-2:])
    if layout == "planes":
        return (*shape[:-2], block * block, rows, columns)
    return (*shape[:-2], rows * block, columns * block)


def image_shape(shape: Sequence[int], block: int, layout: str) -> tuple[int, ...]:
    _check_grid(block, layout)
    if layout == "planes":
        if len(shape) < 3 or shape[-3] != block * block:
            raise ValueError(f"coefficients must be [..., {block**2}, H, W], not {list(shape)}")
        return (*shape[:-3], shape[-2] * block, shape[-1] * block)
    if len(shape) < 2 or shape[-2] % block or shape[-1] % block:
        raise ValueError(f"a mosaic must be whole blocks of {block} x {block}, not {list(shape)}")
    return tuple(shape)


def dct_into(images: Any, block: int, layout: str, out: Any, threads: int) -> None:
    if on_device(images):
        _launch(cuda.kernels().block_dct, images, block, layout, out)
    else:
        _core.block_dct(_as_stack(to_numpy(images)), block, LAYOUTS[layout], to_numpy(out), threads)


def idct_into(coefficients: Any, block: int, layout: str, out: Any) -> None:
    if on_device(coefficients):
        _launch(cuda.kernels().block_idct, coefficients, block, layout, out)
    else:
        _core.block_idct(to_numpy(coefficients), block, LAYOUTS[layout], _as_stack(to_numpy(out)))


def _launch(kernel: Any, array: Any, block: int, layout: str, out: Any) -> None:
    source, target = cuda.view(array), cuda.view(out)
    kernel(source, block, layout == "planes", target, source.launch(target))
    source.finish(target)


def _as_stack(images: np.ndarray) -> np.ndarray:
    return images.reshape(math.prod(images.shape[:-2]), *images.shape[-2:])


def _check_grid(block: int, layout: str) -> None:
    one_of("block", block, (4, 8))
    one_of("layout", layout, LAYOUTS)
