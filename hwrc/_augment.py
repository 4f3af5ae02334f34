"""Preprocessing and augmentation of a ragged batch of crops, fused with the block DCT."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwrc import _core, _device
from hwrc._arrays import dtype_name, on_device, to_numpy
from hwrc._checks import one_of
from hwrc._dct import LAYOUTS, coefficient_shape

# The columns of the two tables, as src_cpp/augment/model.h describes them.
SLOT = ("offset", "height", "width", "row", "left", "span")
DISTORTION = (
    *("xx", "xy", "x0", "yx", "yy", "y0"),
    *("elastic_x", "elastic_y", "stroke", "blur", "gain", "bias", "noise", "seed"),
)


def distortion_table(count: int, **columns: float | NDArray[np.number]) -> NDArray[np.float32]:
    """The table that changes nothing, but for the columns given."""
    table = np.zeros((count, len(DISTORTION)), np.float32)
    for name, values in ({"xx": 1, "yy": 1, "gain": 1} | columns).items():
        table[:, DISTORTION.index(name)] = values
    return table


def output_shape(rows: int, height: int, width: int, block: int, layout: str) -> tuple[int, ...]:
    one_of("block", block, (1, 4, 8))
    if rows < 0 or min(height, width) < 1 or height % block or width % block:
        raise ValueError(f"{rows} rows of {height} x {width} are not whole blocks of {block}")
    if block == 1:
        return rows, height, width
    return coefficient_shape((rows, height, width), block, layout)


def augment_into(
    tables: tuple[Any, Any, Any],
    size: tuple[int, int],
    block: int,
    layout: str,
    out: Any,
    threads: int = 0,
) -> None:
    """`tables` are the pixels, slots and distortions. `size` is a row's height and width."""
    count = len(tables[1])
    expected = {
        "pixels": ("uint8", (len(tables[0]),)),
        "slots": ("int64", (count, len(SLOT))),
        "distortions": ("float32", (count, len(DISTORTION))),
    }
    for (name, (dtype, shape)), array in zip(expected.items(), tables, strict=True):
        if dtype_name(array) != dtype or tuple(array.shape) != shape:
            raise ValueError(
                f"{name} must be {dtype} {list(shape)}, not {dtype_name(array)} {list(array.shape)}"
            )
        if on_device(array) != on_device(out):
            raise ValueError(f"{name} is on another device than the pixels")
    if on_device(out):
        target, *views = map(_device.view, (out, *tables))
        _device.kernels().augment(
            *views, *size, block, layout == "planes", target, target.launch(*views)
        )
    else:
        pixels, slots, distortions = map(to_numpy, tables)
        _core.augment(
            pixels, slots, distortions, *size, block, LAYOUTS[layout], to_numpy(out), threads
        )
