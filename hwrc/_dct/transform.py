"""The block DCT and its inverse, for the arrays of any library."""

import math
from typing import Any, Literal

import numpy as np

from hwrc._dct.kernels import (
    COEFFICIENT_TYPES,
    IMAGE_TYPES,
    check_type,
    coefficient_shape,
    dct_into,
    idct_into,
    image_shape,
)
from hwrc._runtime import cuda
from hwrc._runtime.checks import native_threads
from hwrc._runtime.host import dtype_name, is_torch, on_device, to_numpy

Layout = Literal["planes", "mosaic"]


def block_dct(
    images: Any,
    block: int = 8,
    *,
    layout: Layout = "planes",
    out: Any = None,
    threads: int | None = None,
) -> Any:
    """Takes the orthonormal DCT-II of each block of some images.

    There is no level shift. A block that crosses an edge repeats the last row or column.

    Args:
        images: [..., H, W] of uint8, float32, float16 or bfloat16, with any strides. It may be a
            numpy, torch, CuPy or numba array.
        block: The side of a block, 4 or 8.
        layout: "planes" gives each frequency a plane. "mosaic" leaves each block in its place.
        out: An array to write the result into.
        threads: How many threads to use on the CPU. By default, one for each core.

    Returns:
        float32, in the same kind of array and on the same device. Planes are [..., block²,
        ⌈H/block⌉, ⌈W/block⌉], and plane u * block + v has the vertical frequency u. A mosaic has
        the images' shape, rounded up to whole blocks.

    Raises:
        ValueError: The block, the layout, or an array's type or shape is not one of these.

    Example:
        >>> planes = hwrc.block_dct(np.ones((8, 12), np.float32), block=4)
        >>> planes.shape, round(float(planes[0, 0, 0]), 3)
        ((16, 2, 3), 4.0)
    """
    if is_torch(images) and out is None:
        return _torch_ops().block_dct(images, block, layout, native_threads(threads))
    images = _checked("images", images, IMAGE_TYPES)
    shape = coefficient_shape(images.shape, block, layout)
    if out is None:
        out = _empty_like(images, shape)
    else:
        _check_out(out, shape, images)
    dct_into(images, block, layout, out, native_threads(threads))
    return out


def block_idct(coefficients: Any, block: int = 8, *, layout: Layout = "planes") -> Any:
    """Turns block DCT coefficients back into images. It is the inverse of `block_dct`.

    Args:
        coefficients: Planes or a mosaic, of float32, float16 or bfloat16.
        block, layout: As for `block_dct`.

    Returns:
        float32 [..., H, W] in whole blocks, in the same kind of array and on the same device.

    Raises:
        ValueError: The shape does not fit the block and the layout.

    Example:
        >>> hwrc.block_idct(np.zeros((16, 2, 3), np.float32), block=4).shape
        (8, 12)
    """
    if is_torch(coefficients):
        return _torch_ops().block_idct(coefficients, block, layout)
    coefficients = _checked("coefficients", coefficients, COEFFICIENT_TYPES)
    shape = image_shape(coefficients.shape, block, layout)
    out = _empty_like(coefficients, shape)
    idct_into(coefficients, block, layout, out)
    return out


def _torch_ops() -> Any:
    import hwrc._dct.torch_ops as ops  # It imports torch, which a caller with a tensor has loaded.

    return ops


def _checked(name: str, array: Any, dtypes: tuple[str, ...]) -> Any:
    if not is_torch(array) and not on_device(array):
        array = to_numpy(array)
    check_type(name, array, dtypes)
    return array


def _empty_like(array: Any, shape: tuple[int, ...]) -> Any:
    if on_device(array):
        return cuda.view(array).empty(shape, "float32")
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
        if cuda.view(out).overlaps(cuda.view(images)):
            raise ValueError("out must not overlap images")
        return
    target = out.detach().numpy() if is_torch(out) else out
    if not (target.flags.carray and target.dtype.isnative):
        raise ValueError("out must be contiguous, aligned and writable")
    if np.may_share_memory(target, to_numpy(images)):
        raise ValueError("out must not overlap images")
