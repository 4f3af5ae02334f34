"""The rows of a training table, and how often an epoch draws each."""

import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import cv2
import numpy as np

from hwrc._files.atomic import write_atomically

Split = Literal["train", "valid", "test"]
SPLITS: tuple[Split, ...] = ("train", "valid", "test")

EPOCH = 4_000_000  # Characters.
# Each source's percentage of an epoch, as it is packed. Any other has 1. stages.py mixes them anew.
SHARES = {
    "archives": 24,
    "hooker": 5.5,
    "german-archives": 6,
    "swedish": 0.4,
    "iam-lines": 9,
    "iam-words": 5.5,
    "ondb": 9,
    "copiste-lines": 6,
    "dhsd-words": 2,
    "diagram-lines": 3,
    "diagram-words": 2,
    "notes": 0.5,
    "names": 1.2,
    "cheques": 0.6,
    "blanks": 0.3,
    "drawings": 0.15,
    "found-lines": 1.5,
    "found-drawings": 0.15,
    "marked": 5,
    "generated": 18.2,
}


@dataclass(frozen=True)
class Row:
    file: Path
    text: str
    writer: str
    split: Split = "train"
    draws: float = 1


def split_by_lot(name: str) -> Split:
    """About a tenth for testing and a twelfth for validation. A name always draws the same lot."""
    lot = zlib.crc32(name.encode()) % 100
    return "test" if lot < 10 else "valid" if lot < 18 else "train"


def balanced(rows: Sequence[Row], source: str) -> list[Row]:
    """Gives the source its share of an epoch, and each hand a part that goes with the square root
    of what it wrote. By the line, a few prolific clerks would be most of the data."""
    written: Counter[str] = Counter()
    for row in rows:
        written[row.writer] += len(row.text) + 1
    weights = [row.draws / max(500, written[row.writer]) ** 0.5 for row in rows]
    total = sum(weight * (len(row.text) + 1) for weight, row in zip(weights, rows, strict=True))
    scale = EPOCH * SHARES.get(source, 1) / 100 / total
    return [replace(r, draws=min(20, w * scale)) for w, r in zip(weights, rows, strict=True)]


def write_table(path: Path, rows: Iterable[Row]) -> None:
    lines = ["file\ttext\twriter\tdraws"]
    for row in rows:
        file = row.file.absolute()
        if file.is_relative_to(path.parent.absolute()):
            file = file.relative_to(path.parent.absolute())
        lines.append(f"{file.as_posix()}\t{row.text}\t{row.writer}\t{row.draws:.4f}")
    write_atomically(path, "\n".join([*lines, ""]).encode())


def encode_jpeg(grey: np.ndarray, quality: int) -> bytes:
    pixels = (grey.clip(0, 255) + 0.5).astype(np.uint8)
    return cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, quality])[1].tobytes()


def save_jpeg(path: Path, grey: np.ndarray, quality: int = 92) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(encode_jpeg(grey, quality))
    return path
