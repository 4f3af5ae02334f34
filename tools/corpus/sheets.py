"""Sets lines on a sheet, as people do: in paragraphs, forms, columns, tables, lists and notes."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field

import cv2
import numpy as np
from numpy.random import Generator

from corpus.cutouts import Cutout, Supply
from corpus.pens import Image, waves


@dataclass(frozen=True, eq=False)
class SetLine:
    baseline: np.ndarray  # [N, 2]
    size: float


@dataclass
class Sheet:
    supply: Supply
    rng: Generator
    size: float  # Most of its small letters are this high.
    pitch: float  # From one line to the next.
    ink: Image
    lines: list[SetLine] = field(default_factory=list)
    mixed: bool = False  # Whether pens and sizes change from line to line.

    @property
    def width(self) -> int:
        return int(self.ink.shape[1])

    @property
    def height(self) -> int:
        return int(self.ink.shape[0])

    def write(
        self, left: float, y: float, room: float, zoom: float = 1, word: bool = False
    ) -> None:
        """One line, at most `room` long. Some are of several parts, with wide spaces between."""
        rng = self.rng
        size = self.size * zoom * np.exp(rng.normal(0, 0.22 if self.mixed else 0.05))
        size = max(4, round(min(size, zoom * self.pitch / 1.9)))
        strength = (
            rng.uniform(0.2, 0.5) if self.mixed and rng.random() < 0.3 else rng.uniform(0.8, 1)
        )
        right = min(left + room, self.width - 2)
        if y < size or y > self.height - 2:
            return
        parts = []
        while right - left > 2 * size:
            cutout = self.supply.word(size) if word else self.supply.line(size)
            parts.append(self._paste(cutout.shortened(right - left), left, y, strength))
            left, y = parts[-1][-1] + [size * rng.uniform(1, 3.5), 0]
            if word or right - left < 8 * size or rng.random() < 0.4:
                break
        if parts:
            self.lines.append(SetLine(np.vstack(parts), size))

    def print_paragraph(self, left: float, top: float, right: float) -> float:
        """Smaller and closer than handwriting. Returns where it ends."""
        rng = self.rng
        size = max(4, self.size * rng.uniform(0.45, 0.9))
        pitch, typeface = size * rng.uniform(1.9, 2.9), rng.random()
        for remaining in reversed(range(rng.integers(1, 6))):
            top += pitch
            if top > self.height - 2:
                break
            length = (right - left) * rng.uniform(0.9 if remaining else 0.25, 1)
            cutout = self.supply.printed(size, length, typeface)
            self.lines.append(SetLine(self._paste(cutout, left, top, 1), size))
        return top

    def rule(self, start: tuple[float, float], end: tuple[float, float], strength: float) -> None:
        ends = np.round([start, end]).astype(int).tolist()
        cv2.line(self.ink, ends[0], ends[1], strength, 1 + int(strength > 0.8))

    def _paste(self, cutout: Cutout, left: float, y: float, strength: float) -> np.ndarray:
        shift = np.round([left - cutout.baseline[0, 0], y - cutout.baseline[:, 1].mean()])
        x0, y0 = shift.astype(int)
        source = cutout.ink[max(0, -y0) :, max(0, -x0) :]
        target = self.ink[max(0, y0) :, max(0, x0) :][: len(source), : source.shape[1]]
        np.maximum(target, strength * source[: len(target), : target.shape[1]], out=target)
        placed: np.ndarray = cutout.baseline + shift
        return placed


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


def listing(sheet: Sheet) -> None:
    """Short lines at several indents, as in a program or a list."""
    rng = sheet.rng
    left, top, right, bottom = _margins(sheet)
    depth, indent = 0, sheet.size * rng.uniform(3, 8)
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
            _draw_something(sheet, left, y, side)
            y += side + 3 * sheet.size
        else:
            zoom = np.exp(rng.uniform(-0.2, 0.7))
            y += zoom * sheet.size
            sheet.write(left, y, sheet.size * rng.uniform(8, 60), zoom, rng.random() < 0.5)
        y += sheet.pitch * rng.uniform(1.3, 4)


def _draw_something(sheet: Sheet, left: float, top: float, side: float) -> None:
    """Circles, boxes, strokes and hatching, by an unsteady hand."""
    rng = sheet.rng
    turn = np.linspace(0, 2 * np.pi, 60)
    for _ in range(rng.integers(1, 6)):
        circle = np.column_stack([np.cos(turn), np.sin(turn)])
        shapes = [
            circle,
            circle / np.abs(circle).max(axis=1, keepdims=True),
            np.linspace(rng.uniform(-1, 1, 2), rng.uniform(-1, 1, 2), 60),
            np.column_stack([turn / np.pi - 1, np.sin(turn * rng.uniform(0.5, 7))]),
        ]
        radii = rng.uniform(0.15, 0.5, 2)
        points = shapes[rng.integers(4)] * radii + rng.uniform(radii, 1 - radii)
        points = points * side * [1.5, 1] + [left, top] + waves(rng, (60, 2), 1, 9)
        cv2.polylines(sheet.ink, [points.astype(np.int32)], False, rng.uniform(0.5, 1))


def _stray_words(sheet: Sheet) -> None:
    """Page numbers and the like, wherever the sheet is empty."""
    rng, reach = sheet.rng, int(4 * sheet.size)
    for _ in range(rng.integers(6)):
        x, y = (int(rng.integers(side)) for side in (sheet.width, sheet.height))
        if not sheet.ink[
            max(0, y - reach) : y + reach, max(0, x - 2 * reach) : x + 4 * reach
        ].any():
            sheet.write(x, y, 2 * reach, word=True)


# How often each is drawn.
LAYOUTS: dict[Callable[[Sheet], None], float] = {
    letter: 0.2,
    form: 0.12,
    columns: 0.14,
    open_book: 0.06,
    table: 0.15,
    listing: 0.18,
    notes: 0.15,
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
    _stray_words(sheet)
    return sheet
