"""A sheet that lines are set on, which keeps where each of them lies."""

from dataclasses import dataclass, field

import cv2
import numpy as np
from numpy.random import Generator

from synthesis.cutouts import Cutout, Supply
from synthesis.pens import Image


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
    widest_space: float = 3.5  # The parts of a line are at most so many sizes apart.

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
            # A hand that leaves wide spaces leaves them after a word or two.
            longest = size * rng.uniform(4, 25) if self.widest_space > 4 else np.inf
            parts.append(
                self._paste(cutout.shortened(min(longest, right - left)), left, y, strength)
            )
            left, y = parts[-1][-1] + [size * rng.uniform(1, self.widest_space), 0]
            if word or right - left < 8 * size or rng.random() < 0.4:
                break
        if parts:
            self.lines.append(SetLine(np.vstack(parts), size))

    def centre(self, cutout: Cutout, x: float, y: float) -> None:
        placed = self._paste(cutout, x - cutout.length / 2, y, self.rng.uniform(0.7, 1))
        self.lines.append(SetLine(placed, cutout.size))

    def is_empty(self, left: float, top: float, right: float, bottom: float) -> bool:
        x0, y0, x1, y1 = (max(0, int(edge)) for edge in (left, top, right, bottom))
        return not self.ink[y0:y1, x0:x1].any()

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

    def leader(self, left: float, right: float, y: float, pitch: float, dash: float) -> None:
        """Marks that are `pitch` apart. Each takes the share `dash` of that, or is a dot."""
        for x in np.arange(left, right - dash * pitch, pitch):
            start = np.array([x, y - 1]) + self.rng.normal(0, [0.1 * pitch, 0.06 * self.size])
            self.rule(tuple(start), tuple(start + [dash * pitch, 0]), self.rng.uniform(0.7, 1))

    def _paste(self, cutout: Cutout, left: float, y: float, strength: float) -> np.ndarray:
        shift = np.round([left - cutout.baseline[0, 0], y - cutout.baseline[:, 1].mean()])
        x0, y0 = shift.astype(int)
        source = cutout.ink[max(0, -y0) :, max(0, -x0) :]
        target = self.ink[max(0, y0) :, max(0, x0) :][: len(source), : source.shape[1]]
        np.maximum(target, strength * source[: len(target), : target.shape[1]], out=target)
        placed: np.ndarray = cutout.baseline + shift
        return placed
