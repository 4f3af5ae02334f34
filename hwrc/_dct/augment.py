"""Preprocessing and augmentation of a ragged batch of crops, fused with the block DCT."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwrc import _core
from hwrc._dct.kernels import LAYOUTS, coefficient_shape
from hwrc._runtime import cuda
from hwrc._runtime.checks import one_of
from hwrc._runtime.host import dtype_name, on_device, to_numpy

# The columns of the three tables, as model.h and paper.h in src_cpp/augment describe them.
SLOT = ("offset", "height", "width", "row", "left", "span")
DISTORTION = (
    *("xx", "xy", "x0", "yx", "yy", "y0"),
    *("elastic_x", "elastic_y", "stroke", "blur", "gain", "bias", "noise", "seed"),
)
PAPER = (
    *("rule_ink", "rule_y", "rule_slope", "rule_pitch"),
    *("bar_ink", "bar_x", "bar_slope", "bar_pitch", "rule_width"),
    *("edge_ink", "edge_x", "edge_y", "edge_0"),
    *("neighbour_ink", "neighbour_x", "neighbour_y", "ghost_ink", "ghost_y", "pencil", "loss"),
)

_Column = float | NDArray[np.number]


def distortion_table(count: int, **columns: _Column) -> NDArray[np.float32]:
    """The table that changes nothing, but for the columns given."""
    return _table(count, DISTORTION, {"xx": 1, "yy": 1, "gain": 1} | columns)


def paper_table(count: int, **columns: _Column) -> NDArray[np.float32]:
    return _table(count, PAPER, columns)


def _table(count: int, names: tuple[str, ...], columns: dict[str, _Column]) -> NDArray[np.float32]:
    table = np.zeros((count, len(names)), np.float32)
    for name, values in columns.items():
        table[:, names.index(name)] = values
    return table


def output_shape(rows: int, height: int, width: int, block: int, layout: str) -> tuple[int, ...]:
    one_of("block", block, (1, 4, 8))
    if rows < 0 or min(height, width) < 1 or height % block or width % block:
        raise ValueError(f"{rows} rows of {height} x {width} are not whole blocks of {block}")
    if block == 1:
        return rows, height, width
    return coefficient_shape((rows, height, width), block, layout)


def augment_into(
    tables: tuple[Any, ...],
    size: tuple[int, int],
    block: int,
    layout: str,
    out: Any,
    threads: int = 0,
) -> None:
    """`tables` are the pixels, slots, distortions and, if any, the paper. `size` is a row's height
    and width."""
    count = len(tables[1])
    expected = {
        "pixels": ("uint8", (len(tables[0]),)),
        "slots": ("int64", (count, len(SLOT))),
        "distortions": ("float32", (count, len(DISTORTION))),
        "paper": ("float32", (count, len(PAPER))),
    }
    for (name, (dtype, shape)), array in zip(expected.items(), tables, strict=False):
        if dtype_name(array) != dtype or tuple(array.shape) != shape:
            raise ValueError(
                f"{name} must be {dtype} {list(shape)}, not {dtype_name(array)} {list(array.shape)}"
            )
        if on_device(array) != on_device(out):
            raise ValueError(f"{name} is on another device than the pixels")
    if on_device(out):
        target, *views = map(cuda.view, (out, *tables))
        arguments = [*views, None][:4]
        cuda.kernels().augment(
            *arguments, *size, block, layout == "planes", target, target.launch(*views)
        )
    else:
        pixels, slots, distortions = map(to_numpy, tables[:3])
        paper = to_numpy(tables[3]) if len(tables) > 3 else None
        _core.augment(
            pixels, slots, distortions, paper, *size, block, LAYOUTS[layout], to_numpy(out), threads
        )
