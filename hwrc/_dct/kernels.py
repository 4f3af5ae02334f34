"""The shapes of the block DCT, and its kernels on whichever device the arrays are."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hwrc import _core
from hwrc._runtime import cuda
from hwrc._runtime.checks import one_of
from hwrc._runtime.host import dtype_name, is_torch, on_device, to_numpy

LAYOUTS = _core.DctLayout.__members__
COEFFICIENT_TYPES = ("float32", "float16", "bfloat16")
IMAGE_TYPES = ("uint8", *COEFFICIENT_TYPES)


def coefficient_shape(shape: Sequence[int], block: int, layout: str) -> tuple[int, ...]:
    _check_grid(block, layout)
    if len(shape) < 2:
        raise ValueError(f"images must be [..., H, W], not {list(shape)}")
    rows, columns = (shape[-2] + block - 1) // block, (shape[-1] + block - 1) // block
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
        _launch("block_dct", images, block, layout, out)
    else:
        _core.block_dct(_as_stack(_widened(images)), block, LAYOUTS[layout], to_numpy(out), threads)


def idct_into(coefficients: Any, block: int, layout: str, out: Any) -> None:
    if on_device(coefficients):
        _launch("block_idct", coefficients, block, layout, out)
    else:
        _core.block_idct(_widened(coefficients), block, LAYOUTS[layout], _as_stack(to_numpy(out)))


def check_type(name: str, array: Any, types: tuple[str, ...]) -> None:
    if (found := dtype_name(array)) not in types:
        raise ValueError(f"{name} must be {', '.join(types[:-1])} or {types[-1]}, not {found}")


def _launch(kernel: str, array: Any, block: int, layout: str, out: Any) -> None:
    if is_torch(array) and is_torch(out):
        return cuda.run_on_tensors(kernel, array, block, layout == "planes", out)
    source, target = cuda.view(array), cuda.view(out)
    getattr(cuda.kernels(), kernel)(
        source, block, layout == "planes", target, source.launch(target)
    )
    return source.finish(target)


def _widened(array: Any) -> np.ndarray:
    """The CPU's kernels have no 16-bit types, so those are copied to float32 first."""
    if dtype_name(array) in ("float16", "bfloat16"):
        array = array.float() if is_torch(array) else array.astype(np.float32)
    return to_numpy(array)


def _as_stack(images: np.ndarray) -> np.ndarray:
    return images.reshape(math.prod(images.shape[:-2]), *images.shape[-2:])


def _check_grid(block: int, layout: str) -> None:
    one_of("block", block, (4, 8))
    one_of("layout", layout, LAYOUTS)
