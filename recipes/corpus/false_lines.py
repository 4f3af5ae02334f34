"""Drawings that the line finder takes for lines. The recogniser learns to read them as nothing."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np
from synthesis.drawings import draw_something
from synthesis.pens import on_paper

from corpus.pages import cut_line
from corpus.rows import SPLITS, Row, Split, encode_jpeg, save_jpeg, split_by_lot
from hwrc import _core
from hwrc._formats.layouts.files import read_layout
from hwrc._formats.layouts.model import Points
from hwrc._images.pictures import Picture, open_document
from hwrc._runtime.threads import ordered_map
from hwrc._segmentation.detection import Finder
from hwrc._segmentation.line_finder import open_finder
from hwrc._segmentation.lines import find_lines
from hwrc._segmentation.views import View

_SQUARE = 240  # Pixels. A sheet of sketches has one in each square.
_SQUARES = 5, 4


def in_diagrams(folder: Path) -> Iterator[Row]:
    """From the whole pages that `diagram_rows` has written."""
    finder = Finder(open_finder(), 1)

    def cut(path: Path) -> list[Row]:
        layout, split = read_layout(path), next(s for s in SPLITS if s == path.parts[-3])
        picture = open_document(layout.image()).only_page()
        writing = [line.polygon for line in layout.lines if line.polygon is not None]
        return _rows(_false_lines(picture, writing, finder), folder, path.stem, split)

    pages = sorted(folder.glob("diagram-pages/*/*/*.xml"))
    return itertools.chain.from_iterable(ordered_map(cut, pages, None))


def in_sketches(folder: Path, sheets: int) -> Iterator[Row]:
    finder = Finder(open_finder(), 1)

    def cut(number: int) -> list[Row]:
        picture = open_document(encode_jpeg(_sketches(number), 85)).only_page()
        name = f"sketches{number}"
        return _rows(_false_lines(picture, [], finder), folder, name, split_by_lot(name))

    return itertools.chain.from_iterable(ordered_map(cut, range(sheets), None))


def written_mask(picture: Picture, writing: Sequence[Points]) -> np.ndarray:
    written = np.zeros((picture.height, picture.width), np.uint8)
    for polygon in writing:
        cv2.fillPoly(written, [polygon.astype(np.int32)], 1)
    return written


def is_unwritten(region: _core.Region, written: np.ndarray) -> bool:
    left, top, right, bottom = map(int, region.box)
    return not written[top:bottom, left:right].any()


def _sketches(seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    ink = np.zeros(np.multiply(_SQUARES, _SQUARE), np.float32)
    for top, left in np.multiply(list(np.ndindex(_SQUARES)), _SQUARE):
        square = ink[top : top + _SQUARE, left : left + _SQUARE]
        # A smaller circle or stroke would be a letter.
        draw_something(square, 8, 8, rng.uniform(0.25, 0.6) * _SQUARE, rng)
    pen = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (int(rng.integers(1, 5)),) * 2)
    return on_paper(cv2.dilate(ink, pen), _SQUARE / 10, rng)


def _false_lines(
    picture: Picture, writing: Sequence[Points], finder: Finder
) -> Iterator[np.ndarray]:
    """The crops of the lines that are found, and that touch none of the writing's outlines."""
    written = written_mask(picture, writing)
    for line in find_lines(View.of(picture), finder, may_turn=False).lines:
        if is_unwritten(line.region, written):
            yield cut_line(picture, np.array(line.region.polygon(), float))


def _rows(crops: Iterator[np.ndarray], folder: Path, page: str, split: Split) -> list[Row]:
    return [
        Row(save_jpeg(folder / f"crops/drawings/{page}/{number}.jpg", grey), "", page, split)
        for number, grey in enumerate(crops)
    ]
