"""Puts marks on real training lines. A network that has seen them only on fonts overlooks them."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np
from corpus.rows import Row, save_jpeg
from numpy.random import Generator
from rapidfuzz.distance import Levenshtein

import hwrc
from hwrc._datasets.sample import Sample
from synthesis import marks
from synthesis.pens import Image

# Each has its share of the lines.
SOURCES = {"iam-lines": 0.4, "archives": 0.25, "copiste-lines": 0.15, "hooker": 0.2}
_KINDS = {"crossed out": 0.5, "underlined": 0.14, "checkbox": 0.16, "stamped": 0.2}


class _Line:
    """A real line, with what a mark needs in order to look as if the same pen had made it."""

    def __init__(self, grey: np.ndarray, boxes: Sequence[Sequence[int]]) -> None:
        self.grey, self.boxes = grey.astype(np.float32), boxes
        level, self._ink = cv2.threshold(grey, 0, 1, cv2.THRESH_BINARY_INV | cv2.THRESH_OTSU)
        self.paper, self._darkest = np.median(grey), np.percentile(grey[grey <= level], 20)
        depths = cv2.distanceTransform(self._ink, cv2.DIST_L2, 3)[self._ink > 0]
        self.thickness = max(1, round(2 * np.percentile(depths, 80) - 1.5))
        self.size = max(8.0, float(np.median([len(self._core(box)) for box in boxes])))

    def _core(self, box: Sequence[int]) -> np.ndarray:
        """Returns the rows of a word's small letters, which have more ink than the others."""
        left, top, right, bottom = box
        rows = np.convolve(self._ink[top:bottom, left:right].sum(axis=1), np.ones(3), "same")
        return top + np.flatnonzero(rows >= 0.5 * rows.max())

    def ends(self, first: int, last: int) -> np.ndarray:
        """Returns where the middle of the small letters begins and ends, over a run of words."""
        start, end = self.boxes[first], self.boxes[last]
        return np.array([[start[0], self._core(start).mean()], [end[2], self._core(end).mean()]])

    def add(self, ink: Image) -> None:
        soft = cv2.GaussianBlur(ink.astype(np.float32), (0, 0), 0.6)
        self.grey = self.grey - soft * (self.grey - self._darkest).clip(0)


def marked_rows(samples: Sequence[Sample], count: int, folder: Path) -> Iterator[Row]:
    """Returns `count` rows at most. The bundled model says where each line's words are."""
    rng, reader = np.random.default_rng(0), hwrc.Reader(language=None)
    long = [sample for sample in samples if sample.text.count(" ") >= 2]
    draws = np.array([sample.draws for sample in long])
    chosen = (
        [long[at] for at in rng.choice(len(long), count, p=draws / draws.sum())] if long else []
    )
    for number, sample in enumerate(chosen):
        grey = cv2.imread(str(sample.image), cv2.IMREAD_GRAYSCALE)
        assert grey is not None
        words = [word for line in reader.read(grey, level="line").lines for word in line.words]
        labels = sample.text.split()
        # Only if each word was read nearly right is it sure which label belongs to which box.
        if len(words) == len(labels) and all(
            Levenshtein.normalized_distance(word.text, label) <= 0.5
            for word, label in zip(words, labels, strict=True)
        ):
            line = _Line(grey, [word.box for word in words])
            text = _mark(line, labels, rng)
            yield Row(save_jpeg(folder / f"{number}.jpg", line.grey), text, sample.writer or "")


def _mark(line: _Line, words: list[str], rng: Generator) -> str:
    """Changes the line, and returns its new label."""
    kind = rng.choice(list(_KINDS), p=list(_KINDS.values()))
    if kind == "checkbox":
        return f"{_put_checkbox(line, rng)} {' '.join(words)}"
    if kind == "stamped":
        line.add(marks.stamp(line.grey.shape, line.size, rng))
        return " ".join(words)
    # A stroke through a short word is too like the bar of a t.
    first = int(rng.choice([at for at, word in enumerate(words) if len(word) > 2] or [0]))
    last = min(len(words) - 1, first + int(rng.random() < 0.2))
    ink = np.zeros(line.grey.shape, np.uint8)
    draw = marks.underline if kind == "underlined" else marks.cross_out
    draw(ink, line.ends(first, last), line.size, line.thickness, rng)
    line.add(ink / 255)
    return " ".join(words if kind == "underlined" else words[:first] + words[last + 1 :])


def _put_checkbox(line: _Line, rng: Generator) -> str:
    is_ticked, height = rng.random() < 0.5, len(line.grey)
    side = min(height / 1.5, line.size * rng.uniform(1, 2.6))
    box = marks.checkbox(side, line.thickness, is_ticked, rng)
    left, middle = line.ends(0, 0)[0]
    room = len(box) + int(line.size * rng.uniform(0, 1.5))
    line.grey = np.pad(line.grey[:, int(left) :], ((0, 0), (room, 0)), constant_values=line.paper)
    top = int(
        np.clip(middle - len(box) / 2 - line.size * rng.uniform(0, 0.4), 0, height - len(box))
    )
    ink = np.zeros_like(line.grey)
    ink[top : top + len(box), : len(box)] = box / 255
    line.add(ink)
    return "☒" if is_ticked else "☐"
