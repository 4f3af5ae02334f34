"""Plans an epoch: draws each crop's distortion, and packs the crops into rows of batches.

Words and lines share rows. That leaves next to no padding, keeps the shapes fixed, and gives
every batch the same mix, so that batch-norm statistics do not swing.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hwrc import _core
from hwrc._model.canvas import BOX_WIDTH, HEIGHT
from hwrc._model.spec import PIXELS_PER_FRAME, FrontEnd
from hwrc._training.recogniser.crops import Crops
from hwrc.nn._augmentation import draw_distortions, draw_papers

_LEFT_CROWDED = 0.3


@dataclass(frozen=True)
class Batch:
    crops: NDArray[np.int64]  # Indices.
    slots: NDArray[np.int64]
    distortions: NDArray[np.float32]
    papers: NDArray[np.float32]
    rows: int
    width: int


def plan_epoch(
    crops: Crops, front_end: FrontEnd, size: int, rng: np.random.Generator | None, strength: float
) -> list[Batch]:
    """`size` is in words: 128 pixels of canvas each. With no `rng`, in order and undistorted."""
    order = np.arange(len(crops)) if rng is None else _shuffled_draws(crops, rng)
    enlargements = _enlargements(crops, order, rng) if front_end.any_width else np.ones((1, 2))
    rng = rng or np.random.default_rng(0)
    sizes = crops.sizes[order]
    least_widths = PIXELS_PER_FRAME * crops.least_frames[order]
    column = front_end.column if front_end.any_width else None
    spans, distortions = draw_distortions(sizes, least_widths, enlargements, column, rng, strength)
    papers = draw_papers(spans, rng, strength)
    places = (
        _core.pack_rows(spans, size * BOX_WIDTH, front_end.column)
        if front_end.any_width
        else _stack(len(order), size)
    )
    batches = []
    for placed, width in places:
        at, rows, lefts = placed.T
        areas = sizes[at].prod(axis=1)
        slots = np.column_stack([areas.cumsum() - areas, sizes[at], rows, lefts, spans[at]])
        row_count = int(rows.max()) + 1
        batches.append(Batch(order[at], slots, distortions[at], papers[at], row_count, width))
    return batches


def _enlargements(
    crops: Crops, order: NDArray[np.int64], rng: np.random.Generator | None
) -> NDArray[np.float64]:
    """As reading would give them. Training leaves some lines crowded, as they are first read."""
    widths = crops.sizes[:, 1] * HEIGHT / crops.sizes[:, 0]
    factors = np.array(list(map(_core.enlargement, widths.tolist(), map(len, crops.texts))))[order]
    if rng is not None:
        factors[rng.random(len(order)) < _LEFT_CROWDED] = 1
    return factors


def _shuffled_draws(crops: Crops, rng: np.random.Generator) -> NDArray[np.int64]:
    """A crop with 1.25 draws is taken once, and in a quarter of the epochs once more."""
    draws = np.array(crops.draws)
    counts = (draws + rng.random(len(draws))).astype(np.int64)
    counts[draws.argmax()] = max(1, counts[draws.argmax()])  # No epoch is empty.
    return rng.permutation(np.repeat(np.arange(len(draws)), counts))


def _stack(count: int, size: int) -> Iterator[tuple[NDArray[np.int64], int]]:
    """Gives each crop a row of its own. The result is like that of `pack_rows`."""
    for start in range(0, count, size):
        rows = np.arange(min(size, count - start))
        yield np.column_stack([start + rows, rows, 0 * rows]), BOX_WIDTH
