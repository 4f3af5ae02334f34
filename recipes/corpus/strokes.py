"""Draws IAM-OnDB's pen strokes, each time with another pen, slant and spacing."""

import re
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator
from synthesis.pens import Image, inked, on_paper

from corpus.labels import ALPHABET, plain
from corpus.repositories import read_rows
from corpus.rows import Row, save_jpeg, split_by_lot
from hwrc._runtime.threads import ordered_map

FORMS = Path(__file__).with_name("ondb-forms.tsv")

_SIZE = 20  # The height of the small letters, in pixels.
_FRACTION_BITS = 4  # OpenCV draws with coordinates that have so many bits after the point.


class PenLine(NamedTuple):
    name: str
    text: str
    writer: str
    strokes: list[np.ndarray]  # Each is [points, 2].


def pen_lines(clone: Path) -> Iterator[PenLine]:
    """The lines of the forms in FORMS. The other forms copy the text of IAM's test pages."""
    for form, writer in read_rows(FORMS, "form", "writer"):
        place = Path(form[:3], form[:7])
        labels = clone / "data/ascii" / place / f"{form}.txt"
        files = sorted((clone / "data/lineStrokes" / place).glob(f"{form}-[0-9][0-9].xml"))
        texts = labels.read_text("latin-1").partition("CSR:")[2].strip().splitlines()
        if len(texts) != len(files):
            continue  # There is no telling which label is whose.
        for file, text in zip(files, map(plain, texts), strict=True):
            strokes = _strokes(file)
            if strokes and text and "#" not in text and ALPHABET.issuperset(text):
                yield PenLine(file.stem, text, writer, strokes)


def draw_pen_line(line: PenLine, rng: Generator) -> Image:
    return on_paper(inked(_trace(line.strokes, rng), _SIZE, rng), _SIZE, rng)


def drawn_rows(lines: Sequence[PenLine], folder: Path) -> Iterator[Row]:
    def row_of(line: PenLine) -> Row:
        grey = draw_pen_line(line, np.random.default_rng(zlib.crc32(line.name.encode())))
        image = save_jpeg(folder / "crops/ondb" / line.name[:7] / f"{line.name}.jpg", grey, 80)
        return Row(image, line.text, line.writer, split_by_lot(line.writer))

    return ordered_map(row_of, lines, None)


def _strokes(file: Path) -> list[np.ndarray]:
    parts = file.read_text("latin-1").split("<Stroke ")[1:]
    found = (np.array(re.findall(r'x="(-?\d+)" y="(-?\d+)"', part), float) for part in parts)
    return [stroke for stroke in found if len(stroke)]


def _trace(strokes: list[np.ndarray], rng: Generator) -> Image:
    points = np.concatenate(strokes)
    slope, level = np.polyfit(points[:, 0], points[:, 1], 1)
    # Half of the pen's path is within about a third of the small letters' height of their middle.
    scale = 0.33 * _SIZE / max(10, np.median(np.abs(points[:, 1] - slope * points[:, 0] - level)))
    stretch = np.exp(rng.normal(0, 0.12))
    slant = rng.normal(0.1, 0.25)
    joins = rng.random() < 0.3  # On a whiteboard the pen is lifted more than on paper.
    closeness = rng.uniform(0, 0.6)

    paths: list[np.ndarray] = []
    shift = 0.0
    right = strokes[0][:, 0].min()
    for stroke in strokes:
        gap = max(0, stroke[:, 0].min() - right)
        shift += closeness * max(0, gap - 0.5 * _SIZE / scale)
        right = max(right, stroke[:, 0].max())
        y = (stroke[:, 1] - slope * stroke[:, 0]) * scale
        path = np.column_stack([(stroke[:, 0] - shift) * scale * stretch - slant * y, y])
        if joins and paths and np.hypot(*(path[0] - paths[-1][-1])) < 0.75 * _SIZE:
            path = np.vstack([paths[-1][-1], path])
        paths.append(np.vstack([path, path[-1]]))  # A dot is a path too.

    points = np.concatenate(paths)
    corner = points.min(axis=0) - 8
    width, height = np.minimum(points.max(axis=0) - corner + 8, [6000, 400]).astype(int)
    image = np.zeros((height, width), np.uint8)
    fixed = [np.round((path - corner) * 2**_FRACTION_BITS).astype(np.int32) for path in paths]
    cv2.polylines(image, fixed, False, 255, 1, cv2.LINE_AA, _FRACTION_BITS)
    return np.minimum(1, image.astype(np.float32) / 160)
