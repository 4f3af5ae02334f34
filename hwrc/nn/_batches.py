"""Plans an epoch: draws each crop's distortion, and packs the crops into rows of batches.

Words and lines share rows. That leaves next to no padding, keeps the shapes fixed, and gives
every batch the same mix, so that batch-norm statistics do not swing.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hwrc._augment import distortion_table
from hwrc._canvas import BOX_WIDTH, HEIGHT, box_columns
from hwrc._spec import PIXELS_PER_FRAME, FrontEnd
from hwrc.nn._crops import Crops

_ROW_WIDTH = 1024
_ROW_STEP = 256  # A longer line widens its batch by whole steps, so that few shapes occur.
_LOOK_AHEAD = 48  # Crops that may be passed over while a batch's last gaps are filled.


@dataclass(frozen=True)
class Batch:
    crops: NDArray[np.int64]  # Indices.
    slots: NDArray[np.int64]
    distortions: NDArray[np.float32]
    rows: int
    width: int


def plan_epoch(
    crops: Crops, front_end: FrontEnd, size: int, rng: np.random.Generator | None, strength: float
) -> list[Batch]:
    """`size` is in words: 128 pixels of canvas each. With no `rng`, in order and undistorted."""
    order = np.arange(len(crops)) if rng is None else rng.permutation(len(crops))
    spans, distortions = _distort(crops, front_end, rng or np.random.default_rng(0), strength)
    if front_end.canvas == "box":
        places = _stack(order, size)
    else:
        places = _pack(order, spans.tolist(), size * BOX_WIDTH, front_end.column)
    batches = []
    for placed, width in places:
        chosen, rows, lefts = np.array(placed, np.int64).T
        slots = np.column_stack([crops.shapes[chosen], rows, lefts, spans[chosen]])
        batches.append(Batch(chosen, slots, distortions[chosen], int(rows.max()) + 1, width))
    return batches


def _distort(
    crops: Crops, front_end: FrontEnd, rng: np.random.Generator, strength: float
) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
    """The width of each crop's slot, and its row of parameters."""
    count = len(crops)
    heights, widths = crops.shapes[:, 1], crops.shapes[:, 2]

    def between(low: float, high: float, share: float = 1) -> NDArray[np.float64]:
        return strength * rng.uniform(low, high, count) * (rng.random(count) < share)

    narrowing, flattening = np.exp(between(-0.16, 0.2)), np.exp(between(-0.12, 0.18))
    if front_end.canvas == "box":
        plain = box_columns(heights, widths)
        spans = np.full(count, BOX_WIDTH)
        step, xx = plain["yy"], plain["xx"] * np.maximum(narrowing, 1)
        middle = widths / xx / 2
    else:
        plain = {"stroke": np.zeros(count)}
        step = heights / HEIGHT
        wanted = np.maximum(widths / step / narrowing, crops.least_frames * PIXELS_PER_FRAME)
        spans = np.ceil(wanted / front_end.column - 0.25).astype(np.int64) * front_end.column
        xx, middle = widths / spans, spans / 2

    yy, xy = step * flattening, step * between(-0.25, 0.25)
    yx = step * between(-1, 1) * np.minimum(0.06, 1.5 / middle)
    return spans, distortion_table(
        count,
        xx=xx,
        xy=xy,
        x0=widths / 2 - xx * middle - xy * HEIGHT / 2 + step * between(-1, 1),
        yx=yx,
        yy=yy,
        y0=heights / 2 - yx * middle - yy * HEIGHT / 2 + step * between(-1.3, 1.3),
        elastic_x=step * between(0, 3),
        elastic_y=step * between(0, 2.6),
        stroke=plain["stroke"] + between(-0.4, 0.6, share=0.6),
        blur=between(0, 0.7, share=0.25),
        gain=np.exp(between(-0.3, 0.5)),
        bias=between(-0.12, 0.03, share=0.4),
        noise=between(0, 0.1, share=0.2),
        seed=rng.integers(0, 1 << 24, count),
    )


_Places = Iterator[tuple[list[tuple[int, int, int]], int]]  # (crop, row, left)s, and the width.


def _stack(order: NDArray[np.int64], size: int) -> _Places:
    for start in range(0, len(order), size):
        yield [(crop, row, 0) for row, crop in enumerate(order[start : start + size])], BOX_WIDTH


def _pack(order: NDArray[np.int64], spans: list[int], total_width: int, gap: int) -> _Places:
    """First fit, with an empty column between neighbours."""
    waiting = deque(order.tolist())
    while waiting:
        width = max(_ROW_WIDTH, -(-spans[waiting[0]] // _ROW_STEP) * _ROW_STEP)
        used = [0] * max(1, round(total_width / width))
        placed: list[tuple[int, int, int]] = []
        passed: list[int] = []
        while waiting and len(passed) < _LOOK_AHEAD:
            crop = waiting.popleft()
            row = next((i for i, left in enumerate(used) if left + spans[crop] <= width), None)
            if row is None:
                passed.append(crop)
            else:
                placed.append((crop, row, used[row]))
                used[row] += spans[crop] + gap
        waiting.extendleft(reversed(passed))
        yield placed, width
