"""Draws the random parameters of augmentation: each crop's distortion, and its paper."""

import numpy as np
from numpy.typing import NDArray

from hwrc._dct.augment import distortion_table, paper_table
from hwrc._model.canvas import BOX_WIDTH, HEIGHT, box_columns

_Column = NDArray[np.float64]
_Integers = NDArray[np.int64]
_NEVER = 1e5  # A pitch at which a rule does not come again.


def draw_distortions(
    sizes: _Integers,
    least_widths: _Integers,
    enlargements: _Column,
    column: int | None,
    rng: np.random.Generator,
    strength: float,
    height: int = HEIGHT,
) -> tuple[_Integers, NDArray[np.float32]]:
    """For crops of these [height, width]s: the width of each one's slot, and its parameters.

    A slot's width is a multiple of `column`, or with None that of the papers' box. `enlargements`
    is [across, down] for each, and comes on top of what is drawn by lot.
    """
    count = len(sizes)
    heights, widths = sizes.T

    def between(low: float, high: float, share: float = 1) -> _Column:
        return strength * rng.uniform(low, high, count) * (rng.random(count) < share)

    narrowing, flattening = np.exp(between(-0.16, 0.2)), np.exp(between(-0.14, 0.18))
    narrowing, flattening = narrowing / enlargements[:, 0], flattening / enlargements[:, 1]
    if column:
        plain = {"stroke": np.zeros(count)}
        step = heights / height
        wanted = np.maximum(widths / step / narrowing, np.maximum(least_widths, column))
        spans = np.ceil(wanted / column - 0.25).astype(np.int64) * column
        xx, middle = widths / spans, spans / 2
    else:
        plain = box_columns(heights, widths)
        spans = np.full(count, BOX_WIDTH)
        step, xx = plain["yy"], plain["xx"] * np.maximum(narrowing, 1)
        middle = widths / xx / 2

    reach = step * height / HEIGHT  # Shifts grow with the height that is drawn.
    yy, xy = step * flattening, step * between(-0.22, 0.22)
    yx = step * between(-1, 1) * np.minimum(0.06, 1.5 * height / HEIGHT / middle)
    return spans, distortion_table(
        count,
        xx=xx,
        xy=xy,
        x0=widths / 2 - xx * middle - xy * height / 2 + reach * between(-1, 1),
        yx=yx,
        yy=yy,
        y0=heights / 2 - yx * middle - yy * height / 2 + reach * between(-1.3, 1.3),
        elastic_x=reach * between(0, 2.6),
        elastic_y=reach * between(0, 2.6),
        stroke=plain["stroke"] + between(-0.4, 0.6, share=0.5),
        blur=between(0, 0.8, share=0.2),
        gain=np.exp(between(-0.3, 0.4)),
        bias=between(-0.1, 0.05, share=0.4),
        noise=between(0, 0.1, share=0.15),
        seed=rng.integers(0, 1 << 24, count),
    )


def draw_papers(
    spans: _Integers, rng: np.random.Generator, strength: float, height: int = HEIGHT
) -> NDArray[np.float32]:
    """About half of the crops stay on the paper that they came on."""
    count, zoom = len(spans), height / HEIGHT

    def between(low: float, high: float) -> _Column:
        return rng.uniform(low, high, count)

    def chosen(share: float) -> NDArray[np.bool_]:
        return rng.random(count) < share * strength

    squared, rule_ink = chosen(0.07), between(0.15, 0.9)
    square = zoom * between(11, 40)
    # A sheet ends above or below the line, or just before or after it.
    side, depth = rng.integers(0, 4, count), between(0, 1)
    tilt = between(-1, 1)
    edge_x = np.choose(side, [4 * tilt / spans, 4 * tilt / spans, -1, 1])
    edge_y = np.choose(side, [-1, 1, 0.05 * tilt, 0.05 * tilt])
    edge_0 = np.choose(side, [5 * depth, 5 * depth - height, 3 * depth, 3 * depth - spans])
    return paper_table(
        count,
        rule_ink=rule_ink * (squared | chosen(0.1)),
        rule_y=between(0, height),
        rule_slope=between(-1, 1) * np.minimum(0.05, 8 / spans),
        rule_pitch=np.where(squared, square * between(0.85, 1.2), zoom * between(20, 60)),
        bar_ink=rule_ink * (squared | chosen(0.04)),
        bar_x=np.where(
            squared | (depth < 0.3), between(0, 1) * spans, (side % 2) * spans + 3 * tilt
        ),
        bar_slope=between(-0.5, 0.25),  # Setting the letters upright makes the squares lean.
        bar_pitch=np.where(squared, square, _NEVER),
        rule_width=between(0.6, 1.6),
        edge_ink=between(0.3, 1) * chosen(0.03),
        edge_x=edge_x,
        edge_y=edge_y,
        edge_0=edge_0,
        neighbour_ink=between(0.7, 1) * chosen(0.15),
        neighbour_x=between(0, 1) * spans,
        neighbour_y=zoom * between(21, 30),
        ghost_ink=between(0.1, 0.4) * chosen(0.08),
        ghost_y=zoom * between(-14, 14),
        pencil=between(0.3, 0.8) * chosen(0.06),
        loss=between(0.1, 0.5) * chosen(0.12),
    )
