"""Lines of the training tables as ink alone, with their baselines, to be set on composed pages."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
import render
from numpy.random import Generator

from hwrc._datasets import load_samples
from hwrc._datasets.sample import Sample
from hwrc._images.pictures import open_document
from hwrc._model.canvas import line_canvas
from hwrc._segmentation.regions import whole
from synthesis.pens import Image

# How often a page is written from each table.
_SHARES = {
    "iam-lines": 25,
    "ondb": 20,
    "copiste-lines": 8,
    "generated": 32,
    "archives": 10,
    "hooker": 5,
}
_SHORT = ("iam-words", "dhsd-words", "generated")
_TYPEFACES = (
    "DejaVuSans DejaVuSans-Bold DejaVuSerif DejaVuSansMono STIXGeneral STIXGeneralItalic".split()
)
_LONGEST_WORD = 10  # Characters.


@dataclass(frozen=True, eq=False)
class Cutout:
    ink: Image  # From 0 to 1.
    baseline: np.ndarray  # [N, 2]
    size: float  # The height of its small letters.

    @property
    def length(self) -> float:
        return float(self.baseline[-1, 0] - self.baseline[0, 0])

    def shortened(self, length: float) -> "Cutout":
        """Cut where it has the least ink, a little short of `length`."""
        if self.length <= length:
            return self
        start = self.baseline[0, 0]
        last = int(start + length)
        first = max(int(start + 0.6 * length), last - int(5 * self.size))
        profile = self.ink.sum(axis=0)
        end = first + int(cv2.blur(profile[None, first : last + 1], (5, 1)).argmin())
        inked = np.flatnonzero(profile[:end] > 0.7)
        right = max(start + 1, inked[-1] if len(inked) else end)
        xs = np.append(self.baseline[self.baseline[:, 0] < right, 0], right)
        ys = np.interp(xs, *self.baseline.T)
        return Cutout(self.ink[:, : end + 1], np.column_stack([xs, ys]), self.size)


class Supply:
    def __init__(self, tables: Path, rng: Generator) -> None:
        self._rng = rng
        names = {*_SHARES, *_SHORT}
        paths = {name: tables / f"{name}.tsv" for name in names}
        # The loose copies of the archives' lines show their neighbours.
        self._tables = {
            name: [s for s in load_samples(path) if not s.image.name.endswith("-1.jpg")]
            for name, path in sorted(paths.items())
            if path.exists()
        }
        short = (s for name in _SHORT for s in self._tables.get(name, ()))
        self._words = [s for s in short if len(s.text) <= _LONGEST_WORD and s.text[0].isalnum()]
        self._marks = [sample for sample in self._words if len(sample.text) <= 2] or self._words
        self._numbers = [s for s in self._tables.get("archives", ()) if s.text.isdigit()]
        self.change_hand()

    def change_hand(self) -> None:
        """Neighbouring rows of a table are mostly by one writer."""
        names = [name for name in _SHARES if name in self._tables]
        shares = np.array([_SHARES[name] for name in names])
        self._rows = self._tables[self._rng.choice(names, p=shares / shares.sum())]
        self._next = int(self._rng.integers(len(self._rows)))

    def line(self, size: float) -> Cutout:
        while True:
            self._next = (self._next + 1) % len(self._rows)
            if found := _cut_out(self._rows[self._next], size):
                return found

    def word(self, size: float) -> Cutout:
        """A word or a number, and often only a character or two."""
        if self._rng.random() < 0.25:
            return _number(size, self._rng)
        while self._words:
            pool = self._marks if self._rng.random() < 0.35 else self._words
            if found := _cut_out(pool[self._rng.integers(len(pool))], size):
                return found
        return self.line(size).shortened(6 * size)

    def number(self, size: float) -> Cutout:
        """Digits measure as small letters do, though they are taller."""
        if self._numbers and self._rng.random() < 0.85:
            sample = self._numbers[self._rng.integers(len(self._numbers))]
            if found := _cut_out(sample, size * self._rng.uniform(0.9, 1.3)):
                return found
        return _number(size, self._rng)

    def printed(self, size: float, length: float, typeface: float) -> Cutout:
        """A line of print, at most `length` long. `typeface` is from 0 to 1."""
        labels = (self._rows[at].text for at in self._rng.integers(len(self._rows), size=30))
        text = " ".join(labels)[: int(length / size)]
        face = render.font(f"{_TYPEFACES[int(typeface * len(_TYPEFACES))]}.ttf", 40)
        margin = 4
        large = 1 - np.asarray(render.render_line(text, face, margin), np.float32) / 255
        zoom = size / -face.getbbox("x", anchor="ls")[1]
        ink = cv2.resize(large, None, fx=0.9 * zoom, fy=zoom, interpolation=cv2.INTER_AREA)
        y = (margin - face.getbbox(text, anchor="ls")[1]) * zoom
        baseline = np.array([[margin * zoom, y], [ink.shape[1] - margin * zoom, y]])
        return Cutout(np.clip(1.3 * ink, 0, 1), baseline, size).shortened(length)


def _number(size: float, rng: Generator) -> Cutout:
    """A digit or two, of which the tables have few. It is drawn large, in a plotter's strokes."""
    text = "".join(rng.choice(list("01112345677789"), rng.choice([1, 1, 2])))
    face = rng.choice([cv2.FONT_HERSHEY_SIMPLEX, cv2.FONT_HERSHEY_SCRIPT_SIMPLEX])
    large = np.zeros((100, 160), np.uint8)
    cv2.putText(large, text, (30, 80), face, 2.5, 255, int(rng.integers(2, 7)))
    rows, columns = np.nonzero(large)
    zoom = size * rng.uniform(1.1, 1.7) / np.ptp(rows)
    slant = rng.normal(0.15, 0.2)
    upright = cv2.warpAffine(large, np.array([[1, -slant, 55 * slant], [0, 1, 0]]), (160, 100))
    ink = cv2.resize(
        upright / np.float32(255), None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA
    )
    y = rows.mean() * zoom + size / 2
    baseline = np.array([[columns.min() * zoom - 1, y], [columns.max() * zoom + 1, y]])
    return Cutout(np.clip(1.5 * ink, 0, 1), baseline, size)


def ditto(size: float, rng: Generator) -> Cutout:
    """Two short strokes, which stand for the cell above."""
    large = np.zeros((64, 64), np.uint8)  # Its small letters are 32 high, from 16 to 48.
    slant, length, apart = rng.normal(0.25, 0.25), rng.uniform(6, 14), rng.uniform(5, 9)
    for x in (32 - apart, 32 + apart):
        ends = np.array([x, 32]) + length * np.array([[slant, -1], [-slant, 1]])
        top, bottom = (ends + rng.normal(0, 1.5, (2, 2))).astype(int).tolist()
        cv2.line(large, top, bottom, 255, 4)
    zoom = size / 32
    ink = cv2.resize(large / np.float32(255), None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
    return Cutout(ink, zoom * np.array([[16, 48], [48, 48]]), size)


def _cut_out(sample: Sample, size: float) -> Cutout | None:
    picture = open_document(sample.image).only_page()
    region = whole(picture)
    canvas = line_canvas(picture, region)
    if canvas is None:
        return None
    zoom = size / canvas.x_height
    width, height = round(picture.width * zoom), round(picture.height * zoom)
    if not 4 <= min(width, height) <= 12 * size:
        return None
    grey = picture.sufficient_source(1 / zoom).preview(width, height)
    reach = np.ones((int(size) | 1,) * 2, np.uint8)
    paper = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, reach)
    dark = 1 - grey / np.maximum(paper, 1).astype(np.float32)
    level = max(0.1, float(np.percentile(dark[::2, ::2], 99)))
    ink = np.clip(1.15 * dark / level - 0.15, 0, 1)
    baseline = np.array(canvas.baseline(), float) * zoom
    return Cutout(ink, baseline, size) if baseline[-1, 0] > baseline[0, 0] else None
