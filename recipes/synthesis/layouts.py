"""Sets lines on a sheet, as people do: in paragraphs, forms, columns, tables, lists and notes."""

import itertools
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from synthesis.cutouts import Supply, ditto
from synthesis.drawings import draw_something
from synthesis.sheets import Sheet


def _paragraphs(sheet: Sheet, left: float, top: float, right: float, bottom: float) -> None:
    rng, ragged = sheet.rng, sheet.rng.choice([0.02, 0.1, 0.5])
    for y in np.arange(top, bottom, sheet.pitch):
        if rng.random() < 0.06:
            continue
        start = left + sheet.size * (4 * (rng.random() < 0.1) + rng.uniform(0, 0.8))
        room = (right - start) * (rng.uniform(0.2, 1) if rng.random() < 0.12 else 1)
        sheet.write(start, y + rng.normal(0, 0.1 * sheet.size), room * (1 - ragged * rng.random()))


def _margins(sheet: Sheet) -> tuple[float, float, float, float]:
    left, top, right, bottom = sheet.size * sheet.rng.uniform(0.3, 9, 4)
    top, bottom = min(top, sheet.height / 5), min(bottom, sheet.height / 5)
    return left, top + 2 * sheet.size, sheet.width - right, sheet.height - bottom


def letter(sheet: Sheet) -> None:
    left, top, right, bottom = _margins(sheet)
    if sheet.rng.random() < 0.3:  # Notes in the margin.
        room = sheet.size * sheet.rng.uniform(5, 16)
        for y in np.arange(top + sheet.rng.uniform(-0.5, 0.5) * sheet.pitch, bottom, sheet.pitch):
            if sheet.rng.random() < 0.3:
                sheet.write(left, y, room, 0.85, word=sheet.rng.random() < 0.6)
        left += room + sheet.size * sheet.rng.uniform(2.5, 6)
    _paragraphs(sheet, left, top, right, top + (bottom - top) * min(1, sheet.rng.uniform(0.3, 2)))


def form(sheet: Sheet) -> None:
    """Printed paragraphs, with answers under them."""
    left, top, right, bottom = _margins(sheet)
    top -= 2 * sheet.size
    while top < bottom:
        top = sheet.print_paragraph(left, top, right) + sheet.size * sheet.rng.uniform(2.8, 7)
        end = top + sheet.pitch * (sheet.rng.integers(2, 10) - 0.5)
        _paragraphs(sheet, left, top, right, min(end, bottom))
        top = end


def columns(sheet: Sheet) -> None:
    rng = sheet.rng
    left, top, right, bottom = _margins(sheet)
    if rng.random() < 0.6:
        zoom = rng.uniform(1, 2)
        start = left + (right - left) * rng.uniform(0, 0.3)
        sheet.write(start, top + (zoom - 1) * sheet.size, right - start, zoom)
        top += sheet.pitch * (zoom + rng.uniform(0.2, 1))
    gutter = sheet.size * rng.uniform(2.5, 9)
    edges = np.linspace(left, right + gutter, rng.choice([3, 3, 4]))
    for start, end in itertools.pairwise(edges):
        drop = rng.choice([0, rng.uniform(0, sheet.pitch)])
        _paragraphs(sheet, start, top + drop, end - gutter, bottom)
        if rng.random() < 0.3:
            sheet.supply.change_hand()


def open_book(sheet: Sheet) -> None:
    rng = sheet.rng
    left, top, right, bottom = _margins(sheet)
    fold, inner = sheet.width * rng.uniform(0.45, 0.55), sheet.size * rng.uniform(1.5, 7)
    _paragraphs(sheet, left, top, fold - inner, bottom)
    _paragraphs(
        sheet, fold + inner, top + rng.choice([0, rng.uniform(0, sheet.pitch)]), right, bottom
    )
    distances = np.abs(np.arange(sheet.width, dtype=np.float32) - fold)
    shade = rng.uniform(0.3, 0.9) * np.exp(-distances / (sheet.size * rng.uniform(0.3, 4)))
    sheet.ink = 1 - (1 - sheet.ink) * (1 - shade.astype(np.float32))


def table(sheet: Sheet) -> None:
    rng = sheet.rng
    left, top, right, bottom = _margins(sheet)
    shares = rng.choice([1, 1.5, 3, 5], rng.integers(2, 7))
    edges = left + (right - left) * np.append(0, shares.cumsum()) / shares.sum()
    pitch = max(sheet.pitch, sheet.size * rng.uniform(3, 7))
    levels = np.arange(top - sheet.size, bottom, pitch)
    strength, ruled = rng.uniform(0.3, 1), rng.random(2) < [0.75, 0.9]
    for y in levels if ruled[0] else ():
        sheet.rule((left, y), (right, y), strength)
    for x in edges if ruled[1] and len(levels) else ():
        sheet.rule((x, levels[0]), (x, levels[-1]), strength)
    padding = sheet.size * (rng.uniform(0.6, 2.5) if ruled[1] else rng.uniform(2, 3))
    for y, (start, end) in itertools.product(levels[:-1], itertools.pairwise(edges)):
        room = end - start - 2 * padding
        if rng.random() < 0.88:
            word = room < 12 * sheet.size or rng.random() < 0.2
            room *= min(1, rng.uniform(0.4, 1.5))
            sheet.write(start + padding, y + pitch / 2 + sheet.size * 0.6, room, word=word)


def register(sheet: Sheet) -> None:
    """Entries of several lines, with numbers and ditto marks in narrow columns on both sides."""
    rng, size = sheet.rng, sheet.size
    left, top, right, bottom = _margins(sheet)
    before, after = (size * rng.uniform(4, 8, rng.integers(least, 4)) for least in (1, 0))
    edges = np.concatenate([left + np.append(0, before.cumsum()), right - after.cumsum()[::-1]])
    edges = np.append(edges, right)
    strength = rng.uniform(0.3, 1)
    for x in edges if rng.random() < 0.8 else ():
        sheet.rule((x, top - 2 * size), (x, bottom), strength)
    start, end = edges[len(before)] + size * rng.uniform(0.4, 2), edges[len(before) + 1] - size / 2
    middles = np.delete((edges[:-1] + edges[1:]) / 2, len(before))
    widths = np.delete(np.diff(edges), len(before))
    dittos, hanging = rng.choice([0, 0.6], len(middles)), size * rng.uniform(0, 5)
    is_first, is_ticked = True, rng.random() < 0.4
    for y in np.arange(top, bottom, sheet.pitch):
        for x, width, share in zip(middles, widths, dittos, strict=True) if is_first else ():
            if rng.random() < 0.85:
                mark = ditto(size, rng) if rng.random() < share else sheet.supply.number(size)
                sheet.centre(mark.shortened(width - size), x + rng.normal(0, 0.3 * size), y)
        if is_first and is_ticked:  # An inspector's tick lies on a rule, and is no writing.
            tick = np.array([rng.choice(edges[1 : len(before) + 1]), y - size / 2])
            tick += rng.normal(0, 0.5 * size, 2)
            sheet.rule(
                tuple(tick),
                tuple(tick + size * rng.uniform([0.3, -2], [3, 2])),
                rng.uniform(0.4, 1),
            )
        indent, is_first = hanging * (not is_first), rng.random() < 0.55
        sheet.write(start + indent, y, (end - start - indent) * (rng.uniform(0.3, 1) ** is_first))


def contents(sheet: Sheet) -> None:
    """Two columns, with a row of dots or dashes that leads from one to the other."""
    rng, size = sheet.rng, sheet.size
    left, top, right, bottom = _margins(sheet)
    second = left + (right - left) * rng.uniform(0.45, 0.92)
    pitch, dash = size * rng.uniform(0.5, 1.8), rng.choice([0, rng.uniform(0.3, 0.6)])
    for y in np.arange(top, bottom - size, sheet.pitch):
        count = len(sheet.lines)
        sheet.write(left, y, (second - left - 4 * size) * rng.uniform(0.25, 1))
        if len(sheet.lines) > count and rng.random() < 0.8:
            start = sheet.lines[-1].baseline[-1, 0] + size * rng.uniform(0.5, 1.5)
            sheet.leader(start, second - size * rng.uniform(0.5, 2), y, pitch, dash)
            sheet.write(second, y, right - second, word=right - second < 12 * size)


def listing(sheet: Sheet) -> None:
    """Short lines at several indents, as in a program or a list."""
    rng = sheet.rng
    left, top, right, bottom = _margins(sheet)
    depth, indent = 0, sheet.size * rng.uniform(3, 8)
    sheet.widest_space = rng.uniform(3, 8)
    for y in np.arange(top, top + (bottom - top) * rng.uniform(0.3, 1), sheet.pitch):
        start = left + depth * indent
        room = min(right - start, sheet.size * rng.uniform(8, 50))
        if rng.random() < 0.9:
            sheet.write(start, y, room, word=rng.random() < 0.25)
        depth = int(np.clip(depth + rng.integers(-1, 2), 0, 4))


def notes(sheet: Sheet) -> None:
    """A few things here and there, with drawings between them, or nothing at all."""
    rng = sheet.rng
    y = rng.uniform(0, sheet.height / 3) + 2 * sheet.size
    while y < sheet.height and rng.random() < 0.85:
        left = rng.uniform(0.02, 0.7) * sheet.width
        if rng.random() < 0.3:
            side = sheet.size * rng.uniform(4, 20)
            draw_something(sheet.ink, left, y, side, rng)
            y += side + 3 * sheet.size
        else:
            zoom = np.exp(rng.uniform(-0.2, 0.7))
            y += zoom * sheet.size
            sheet.write(left, y, sheet.size * rng.uniform(8, 60), zoom, rng.random() < 0.5)
        y += sheet.pitch * rng.uniform(1.3, 4)


def _fill_gaps(sheet: Sheet) -> None:
    """Page numbers, stray words and drawings, wherever the sheet is empty."""
    rng, reach = sheet.rng, 4 * sheet.size
    for _ in range(rng.integers(6)):
        x, y = rng.random(2) * [sheet.width, sheet.height]
        if sheet.is_empty(x - 2 * reach, y - reach, x + 4 * reach, y + reach):
            sheet.write(x, y, 2 * reach, word=True)
    for _ in range(rng.choice([0, 10, 30])):
        x, y = rng.random(2) * [sheet.width, sheet.height]
        side, room = sheet.size * np.exp(rng.uniform(1, 2.9)), sheet.size / 2
        if sheet.is_empty(x - room, y - room, x + 1.5 * side + room, y + side + room):
            draw_something(sheet.ink, x, y, side, rng)


# How often each is drawn.
LAYOUTS: dict[Callable[[Sheet], None], float] = {
    letter: 0.18,
    form: 0.05,
    columns: 0.14,
    open_book: 0.05,
    table: 0.11,
    register: 0.12,
    contents: 0.05,
    listing: 0.17,
    notes: 0.13,
}


def written_sheet(supply: Supply, rng: Generator) -> Sheet:
    size = rng.uniform(8, 13)
    pitch = size * (rng.uniform(1.9, 2.8) if rng.random() < 0.2 else rng.uniform(2.8, 6.5))
    width, height = size * rng.uniform(55, 110), size * rng.uniform(40, 90)
    layout = list(LAYOUTS)[rng.choice(len(LAYOUTS), p=list(LAYOUTS.values()))]
    if layout is letter and rng.random() < 0.2:  # A crop of a line or a few.
        height = 3 * size + pitch * rng.uniform(0.3, 4)
    supply.change_hand()
    ink = np.zeros((int(height), int(width)), np.float32)
    sheet = Sheet(supply, rng, size, pitch, ink, mixed=rng.random() < 0.3)
    layout(sheet)
    _fill_gaps(sheet)
    return sheet
