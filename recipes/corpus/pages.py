"""Cuts the lines of a collection's pages, and writes the pages again with clean labels."""

import random
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

from corpus.labels import archive_label
from corpus.page_files import write_page
from corpus.rows import Row, Split, save_jpeg
from corpus.volumes import Collection, place_of
from hwrc._formats.layouts.model import Layout, Points, TextLine
from hwrc._images.pictures import Picture, open_document
from hwrc._segmentation.outlines import polygon_region

_THICKNESS = 84  # Pixels. Lines are reduced to this, which is still finer than training needs.
_BLANK_TRIES = 8


@dataclass(frozen=True)
class _Line:
    text: str
    polygon: Points  # In the picture's pixels, as the baseline is.
    baseline: Points | None
    thickness: float


def cut_page(layout: Layout, collection: Collection, folder: Path) -> list[Row]:
    """Its lines, and a few crops with no text, whose label is empty."""
    image = layout.image()
    place = place_of(collection, image)
    if place is None or not image.exists():  # A copy may lack its largest files.
        return []
    hand, split = place
    picture = layout.frame.view(open_document(image).only_page())
    lines = _plausible(list(_lines(layout, picture, collection)))
    if not any(line.text for line in lines):
        return []
    name = f"{zlib.crc32(f'{hand}/{image.name}'.encode()):08x}"
    # A line whose label was dropped stays, for the line finder.
    kept = [TextLine(line.text, line.polygon, line.baseline, "") for line in lines]
    path = folder / "pages" / split / hand / f"{name}.xml"
    if collection.whole_pages:
        write_page(path, image, (picture.width, picture.height), kept, complete=False)

    rng = random.Random(name)
    stem = folder / "crops" / collection.name / name
    rows = []
    for number, line in enumerate(lines):
        if not line.text:
            continue
        # Users' crops are often looser than an outline, and show tips of the lines around.
        slacks = [0, rng.uniform(0.1, 0.4)] if split == "train" and rng.random() < 0.5 else [0]
        for variant, slack in enumerate(slacks):
            grey = cut_line(picture, line.polygon, slack)
            file = save_jpeg(stem / f"{number}-{variant}.jpg", grey)
            rows.append(Row(file, line.text, hand, split, 1 / len(slacks)))
    if collection.whole_pages:
        rows += _blanks(picture, lines, stem, hand, split, rng)
    return rows


def _lines(layout: Layout, picture: Picture, collection: Collection) -> Iterator[_Line]:
    frame = layout.frame
    for line in layout.lines:
        if line.polygon is not None:
            polygon = frame.place(line.polygon, picture)
            baseline = None if line.baseline is None else frame.place(line.baseline, picture)
            text = archive_label(line.text, line.kind, collection.name)
            yield _Line(text, polygon, baseline, polygon_region(polygon).thickness)


def _plausible(lines: list[_Line]) -> list[_Line]:
    """Drops the label of a line that is far too long or short for it, or runs down the page."""

    def pitch(line: _Line) -> float:
        return float(np.ptp(line.polygon[:, 0])) / (len(line.text) + 1)

    def fits(line: _Line) -> bool:
        width, height = np.ptp(line.polygon, axis=0)
        upright = len(line.text) < 4 or width > height
        most = 2.2 if len(line.text) > 8 else 4
        return upright and line.thickness > 8 and 0.45 < pitch(line) / usual < most

    usual = np.median([pitch(line) for line in lines if len(line.text) > 8] or [np.nan])
    return [line if fits(line) else replace(line, text="") for line in lines]


def _grey(picture: Picture, box: np.ndarray, step: float) -> np.ndarray:
    width, height = np.maximum(1, np.round((box[2:] - box[:2]) / step)).astype(int)
    return np.array(picture.source(step).scaled(tuple(box), width, height))


def cut_line(picture: Picture, polygon: Points, slack: float = 0) -> np.ndarray:
    """The line on its own paper, with `slack` times its thickness more above and below."""
    thickness = polygon_region(polygon).thickness
    step = max(1, thickness / _THICKNESS)
    room = np.array([0, slack * thickness])
    corners = [polygon.min(axis=0) - room, polygon.max(axis=0) + room]
    box = np.clip(corners, 0, [picture.width, picture.height]).ravel()
    grey = _grey(picture, box, step)
    if len(polygon) < 3:
        return grey
    mask = np.zeros(grey.shape, np.uint8)
    cv2.fillPoly(mask, [np.round((polygon - box[:2]) / step).astype(np.int32)], 1)
    inside = cv2.dilate(mask, np.ones((1 + 2 * round(room[1] / step), 1), np.uint8)) > 0
    # The median over a wide window is the paper's level, shadows included.
    small = cv2.resize(grey, None, fx=0.25, fy=0.25) if min(grey.shape) > 8 else grey
    paper = cv2.medianBlur(small.clip(0, 255).astype(np.uint8), 21)
    return np.where(inside, grey, cv2.resize(paper, grey.shape[::-1]))


def _blanks(
    picture: Picture, lines: list[_Line], stem: Path, hand: str, split: Split, rng: random.Random
) -> Iterator[Row]:
    """Margins, rules and edges: boxes that touch no line, and hold no unlabelled writing."""
    thickness = float(np.median([line.thickness for line in lines]))
    taken = np.array([[*line.polygon.min(axis=0), *line.polygon.max(axis=0)] for line in lines])
    for attempt in range(_BLANK_TRIES):
        height = min(picture.height, thickness * rng.uniform(0.8, 1.6))
        width = min(picture.width, height * rng.uniform(1.5, 9))
        left = rng.uniform(0, picture.width - width)
        top = rng.uniform(0, picture.height - height)
        box = np.array([left, top, left + width, top + height])
        if ((taken[:, :2] < box[2:]) & (taken[:, 2:] > box[:2])).all(axis=1).any():
            continue
        grey = _grey(picture, box, max(1, height / 64))
        if not _has_strokes(grey):
            yield Row(save_jpeg(stem / f"blank-{attempt}.jpg", grey), "", hand, split)


def _has_strokes(grey: np.ndarray) -> bool:
    """Whether there are thin dark marks, other than long straight ones."""
    thin = cv2.morphologyEx(grey, cv2.MORPH_BLACKHAT, np.ones((9, 9), np.uint8))
    marks = (thin > 0.2 * max(60, float(np.median(grey)))).astype(np.uint8)
    thick = cv2.dilate(marks, np.ones((3, 3), np.uint8))
    for shape in ((1, 61), (41, 1)):
        marks[cv2.morphologyEx(thick, cv2.MORPH_OPEN, np.ones(shape, np.uint8)) > 0] = 0
    return int(marks.sum()) > 25
