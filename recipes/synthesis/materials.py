"""All that generating lines needs, in one file, so that a training machine needs no clones."""

import io
import json
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from corpus import texts
from corpus.rows import split_by_lot
from corpus.strokes import PenLine

from hwrc._files.atomic import write_atomically
from synthesis.faces import FontFile, font_files

MATERIALS_FILE = "materials.zip"

_FORMAT_VERSION = 1
_CHARACTERS_A_NOVEL = {"en": 120_000, "fr": 15_000, "de": 40_000}


class Materials(NamedTuple):
    fonts: list[FontFile]
    prose: dict[str, list[str]]  # It has passages of "en", "fr", "de" and "web".
    pen_lines: list[PenLine]  # These are by training writers only.


def gather(clones: Path, tables: Path, pen_lines: Sequence[PenLine]) -> Materials:
    """The prose leaves out whatever the tables' test and validation labels say."""
    held_out = texts.held_out_runs(tables)
    prose = {
        language: texts.usable(texts.novels(clones, language, characters), held_out)
        for language, characters in _CHARACTERS_A_NOVEL.items()
    }
    prose["web"] = texts.usable(texts.web_english(clones), held_out)
    for_training = [line for line in pen_lines if split_by_lot(line.writer) == "train"]
    return Materials(font_files(clones), prose, for_training)


def save(materials: Materials, path: Path) -> None:
    strokes = [stroke for line in materials.pen_lines for stroke in line.strokes]
    points = np.concatenate([np.empty((0, 2)), *strokes])
    index = {
        "format": _FORMAT_VERSION,
        "fonts": [(font.name, font.printed) for font in materials.fonts],
        "prose": materials.prose,
        "pen lines": [(*line[:3], list(map(len, line.strokes))) for line in materials.pen_lines],
    }
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("index.json", json.dumps(index))
        # The pen's moves are small numbers, which compress far better than its places do.
        archive.writestr("moves", np.diff(points, axis=0, prepend=0).astype("<i4").tobytes())
        for number, font in enumerate(materials.fonts):
            archive.writestr(f"fonts/{number}", font.data)
    write_atomically(path, file.getvalue())


def load(path: Path) -> Materials:
    try:
        with zipfile.ZipFile(path) as archive:
            index = json.loads(archive.read("index.json"))
            if index["format"] > _FORMAT_VERSION:
                raise ValueError(f"{path}: it has format {index['format']}; upgrade hwrc")
            fonts = [
                FontFile(name, archive.read(f"fonts/{number}"), printed)
                for number, (name, printed) in enumerate(index["fonts"])
            ]
            moves = np.frombuffer(archive.read("moves"), "<i4").reshape(-1, 2)
    except (zipfile.BadZipFile, KeyError) as error:
        raise ValueError(f"{path}: not a whole file of materials: {error}") from None
    ends = np.cumsum(
        [length for *_, lengths in index["pen lines"] for length in lengths], dtype=int
    )
    strokes = iter(np.split(moves.cumsum(axis=0, dtype=float), ends))
    pen_lines = [
        PenLine(name, text, writer, [next(strokes) for _ in lengths])
        for name, text, writer, lengths in index["pen lines"]
    ]
    return Materials(fonts, index["prose"], pen_lines)
