"""Words and short lines from hdBPMN's photographs of hand-drawn diagrams, and their whole pages.

Nearly all of a page's writing is labelled, so the pages show the line finder which ink is not text.
"""

import csv
import itertools
import random
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
from PIL import Image, ImageOps

from corpus.labels import ALPHABET, plain
from corpus.page_files import write_page
from corpus.rows import Row, Split, save_jpeg
from hwrc._formats.layouts.model import TextLine
from hwrc._runtime.threads import ordered_map

_MAX_REPEATS = 22  # The set has only 2,300 distinct words, which a model would learn by heart.
_MAX_HEIGHT = 84  # Taller crops are reduced to so many pixels.
_WIDEST_GAP = 2  # Words that are further apart, in their own heights, are not in one line.
_PLAIN_SPACE = 0.6  # Words that are nearer are in one line, whatever they say.
# These many quarter turns counter-clockwise set writing of each direction upright.
_TURNS = {"lr": 0, "tb": 1, "rl": 2, "bt": 3}


class _Word(NamedTuple):
    """Its box is in the page once that is turned upright for it."""

    text: str
    left: int
    top: int
    right: int
    bottom: int


def diagram_rows(clone: Path, folder: Path) -> tuple[list[Row], list[Row]]:
    """Returns the words, and the lines that neighbouring words make."""
    splits = _writer_splits(clone / "data/writer_split.csv")

    def cut(file: Path) -> list[Row]:
        writer = file.stem.partition("_")[2]
        return list(_cut_diagram(file, folder, writer, splits[writer]))

    files = sorted(clone.glob("data/words/*/*.xml"))
    rows = list(itertools.chain.from_iterable(ordered_map(cut, files, None)))
    words = [row for row in rows if " " not in row.text]
    return _without_repeats(words), [row for row in rows if " " in row.text]


def _writer_splits(table: Path) -> dict[str, Split]:
    """The set's test writers are ours, and so is every fourth of its validation writers."""
    given = dict(list(csv.reader(table.read_text("utf-8").splitlines()))[1:])
    valid = sorted(writer for writer, split in given.items() if split == "val")[::4]
    return {
        writer: "test" if split == "test" else "valid" if writer in valid else "train"
        for writer, split in given.items()
    }


def _cut_diagram(file: Path, folder: Path, writer: str, split: Split) -> Iterator[Row]:
    data, exercise = file.parents[2], file.parent.name
    image = next((data / "images" / exercise).glob(f"{file.stem}.*"), None)
    if image is None:  # A copy may lack its largest files.
        return
    page = np.asarray(ImageOps.exif_transpose(Image.open(image)).convert("L"))
    pairs = _word_pairs((data / "annotations" / exercise).glob(f"{file.stem}.bpmn"))
    objects = ElementTree.parse(file).findall("object")
    crops, page_lines = folder / "crops/diagrams" / file.stem, []
    for direction, turns in _TURNS.items():
        chosen = (item for item in objects if item.findtext("direction") == direction)
        words = [word for item in chosen if (word := _word_of(item, page.shape, turns))]
        upright = np.rot90(page, turns)
        lines = [run for run in _runs(words, pairs) if len(run) > 1]
        for number, run in enumerate([*([word] for word in words), *lines]):
            path = save_jpeg(crops / f"{direction}-{number}.jpg", _crop(upright, run))
            yield Row(path, " ".join(word.text for word in run), writer, split)
        runs = _runs(words, pairs, _PLAIN_SPACE)
        page_lines += [_text_line(run, upright.shape, turns) for run in runs]
    picture = save_jpeg(folder / "diagram-pages" / split / "diagrams" / f"{file.stem}.jpg", page)
    write_page(picture.with_suffix(".xml"), picture, page.shape[::-1], page_lines, complete=True)


def _text_line(run: Sequence[_Word], shape: tuple[int, ...], turns: int) -> TextLine:
    """The words' outline on the page as it lies. Training leaves out a line that is turned, which
    it knows by its baseline, and measures the baselines of the others."""
    tops = [(x, word.top) for word in run for x in (word.left, word.right)]
    bottoms = [(x, word.bottom) for word in run for x in (word.left, word.right)]
    points, (height, width) = np.array(tops + bottoms[::-1], float), shape
    for _ in range(turns):
        points, height, width = (
            np.column_stack([height - points[:, 1], points[:, 0]]),
            width,
            height,
        )
    baseline = points[[-1, len(tops)]] if turns else None
    return TextLine(" ".join(word.text for word in run), points, baseline, "")


def _word_of(item: ElementTree.Element, shape: tuple[int, ...], turns: int) -> _Word | None:
    text, (height, width) = plain(item.findtext("name", "")), shape
    sides = (item.findtext(f"bndbox/{name}", "0") for name in ("xmin", "ymin", "xmax", "ymax"))
    left, top, right, bottom = np.clip(list(map(float, sides)), 0, 2 * [width, height]).astype(int)
    for _ in range(turns):
        left, top, right, bottom = top, width - right, bottom, width - left
        height, width = width, height
    usable = text and ALPHABET.issuperset(text) and min(right - left, bottom - top) > 3
    return _Word(text, left, top, right, bottom) if usable else None


def _word_pairs(annotations: Iterable[Path]) -> set[tuple[str, str]]:
    """The words that follow each other in some label of the diagram."""
    elements = (element for path in annotations for element in ElementTree.parse(path).iter())
    labels = (element.get("name") or element.text or "" for element in elements)
    return {pair for label in labels for pair in itertools.pairwise(plain(label).split())}


def _runs(
    words: Sequence[_Word], pairs: set[tuple[str, str]], any_within: float = -1
) -> list[list[_Word]]:
    """Neighbours join if they are one of the pairs, or nearer than `any_within` heights."""

    def follows(first: _Word, second: _Word) -> bool:
        heights = first.bottom - first.top, second.bottom - second.top
        overlap = min(first.bottom, second.bottom) - max(first.top, second.top)
        gap = (second.left - first.right) / max(heights)
        is_beside = overlap > 0.5 * min(heights) and -0.5 < gap < _WIDEST_GAP
        return is_beside and (gap < any_within or (first.text, second.text) in pairs)

    runs: list[list[_Word]] = []
    for word in sorted(words, key=lambda word: word.left):
        if run := next((run for run in runs if follows(run[-1], word)), None):
            run.append(word)
        else:
            runs.append([word])
    return runs


def _crop(page: np.ndarray, words: Sequence[_Word]) -> np.ndarray:
    boxes = np.array([word[1:] for word in words])
    margin = (boxes[:, 3] - boxes[:, 1]).max() // 12
    left, top = np.maximum(0, boxes[:, :2].min(axis=0) - margin)
    right, bottom = boxes[:, 2:].max(axis=0) + margin
    crop = Image.fromarray(np.ascontiguousarray(page[top:bottom, left:right]))
    crop.thumbnail((crop.width, _MAX_HEIGHT))
    return np.asarray(crop)


def _without_repeats(words: list[Row]) -> list[Row]:
    seen: Counter[str] = Counter()
    kept = []
    for row in random.Random(0).sample(words, len(words)):
        seen[row.text] += row.split == "train"
        if row.split != "train" or seen[row.text] <= _MAX_REPEATS:
            kept.append(row)
    return sorted(kept, key=lambda row: row.file)
