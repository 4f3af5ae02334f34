"""The block DCT and its inverse, for the arrays of any library."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from hwrc import _core
from hwrc._arrays import device as _device
from hwrc._arrays.checks import native_threads, one_of
from hwrc._arrays.host import dtype_name, is_torch, on_device, to_numpy

Layout = Literal["planes", "mosaic"]
LAYOUTS = _core.DctLayout.__members__


def block_dct(
    images: Any,
    block: int = 8,
    *,
    layout: Layout = "planes",
    out: Any = None,
    threads: int | None = None,
) -> Any:
    """The orthonormal DCT-II of each block, with no level shift and the edges replicated.

    `images` is [..., H, W], uint8 or float32, with any strides. The result is float32, in the same
    kind of array and on the same device: [..., block², ⌈H/block⌉, ⌈W/block⌉] with plane
    u * block + v and u vertical, or [..., H', W'] with layout="mosaic".
    """
    images = _checked("images", images, ("uint8", "float32"))
    shape = coefficient_shape(images.shape, block, layout)
    if is_torch(images) and out is None:
        from hwrc.nn import _ops

        return _ops.block_dct(images, block, layout, native_threads(threads))
    if out is None:
        out = _empty_like(images, shape)
    else:
        _check_out(out, shape, images)
    dct_into(images, block, layout, out, native_threads(threads))
    return out


def block_idct(coefficients: Any, block: int = 8, *, layout: Layout = "planes") -> Any:
    """The inverse of `block_dct`: float32 [..., H', W'], in whole blocks."""
    coefficients = _checked("coefficients", coefficients, ("float32",))
    shape = image_shape(coefficients.shape, block, layout)
    if is_torch(coefficients):
        from hwrc.nn import _ops

        return _ops.block_idct(coefficients, block, layout)
    out = _empty_like(coefficients, shape)
    idct_into(coefficients, block, layout, out)
    return out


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
        _launch(_device.kernels().block_dct, images, block, layout, out)
    else:
        _core.block_dct(_as_stack(to_numpy(images)), block, LAYOUTS[layout], to_numpy(out), threads)


def idct_into(coefficients: Any, block: int, layout: str, out: Any) -> None:
    if on_device(coefficients):
        _launch(_device.kernels().block_idct, coefficients, block, layout, out)
    else:
        _core.block_idct(to_numpy(coefficients), block, LAYOUTS[layout], _as_stack(to_numpy(out)))


def _launch(kernel: Any, array: Any, block: int, layout: str, out: Any) -> None:
    source, target = _device.view(array), _device.view(out)
    kernel(source, block, layout == "planes", target, source.launch(target))
    source.finish(target)


def _as_stack(images: np.ndarray) -> np.ndarray:
    return images.reshape(math.prod(images.shape[:-2]), *images.shape[-2:])


def _check_grid(block: int, layout: str) -> None:
    one_of("block", block, (4, 8))
    one_of("layout", layout, LAYOUTS)


def _checked(name: str, array: Any, dtypes: tuple[str, ...]) -> Any:
    if not is_torch(array) and not on_device(array):
        array = to_numpy(array)
    if dtype_name(array) not in dtypes:
        raise ValueError(f"{name} must be {' or '.join(dtypes)}, not {dtype_name(array)}")
    return array


def _empty_like(array: Any, shape: tuple[int, ...]) -> Any:
    if on_device(array):
        return _device.view(array).empty(shape, "float32")
    # Whole cache lines: a vector store that straddles two costs as much as two.
    size = 4 * math.prod(shape)
    memory = np.empty(size + 64, np.uint8)
    start = -memory.__array_interface__["data"][0] % 64
    return memory[start : start + size].view(np.float32).reshape(shape)


def _check_out(out: Any, shape: tuple[int, ...], images: Any) -> None:
    if not hasattr(out, "dtype") or tuple(out.shape) != shape or dtype_name(out) != "float32":
        raise ValueError(f"out must be a float32 array of shape {list(shape)}")
    if on_device(out) != on_device(images):
        raise ValueError("out must be on the same device as images")
    if is_torch(images) and images.requires_grad:
        raise ValueError("out cannot be used with images that need a gradient")
    if on_device(out):
        return
    target = out.detach().numpy() if is_torch(out) else out
    if not (target.flags.carray and target.dtype.isnative):
        raise ValueError("out must be contiguous, aligned and writable")
    if np.may_share_memory(target, to_numpy(images)):
        raise ValueError("out must not overlap images")
