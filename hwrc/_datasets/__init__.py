"""Labelled images, in the layouts that people keep them in."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from hwrc._checks import naming
from hwrc._datasets import iam, layout_xml, table
from hwrc._datasets.sample import Sample, clean_label
from hwrc._folders import walk
from hwrc._pictures import IMAGE_SUFFIXES
from hwrc._textfiles import read_text

_GROUND_TRUTH = ".gt.txt"


def load_samples(data: str | os.PathLike[str]) -> list[Sample]:
    """A table, an IAM index, an ALTO or PAGE file, or a folder of those last or of .gt.txt files.

    "DATA::LIST" keeps the samples whose names LIST gives, or the starts of them, one a line.
    """
    name, listed, chosen = os.fspath(data).partition("::")
    path = Path(name)
    samples = list(_from_folder(path)) if path.is_dir() else _from_file(path)
    if listed:
        samples = _listed(samples, set(read_text(chosen).split()))
    if not samples:
        raise ValueError(f"{data}: it has no labelled images")
    return samples


def _from_file(path: Path) -> list[Sample]:
    if path.suffix.lower() == ".xml":
        return layout_xml.read_layout(path).samples()
    text = read_text(path)
    with naming(path):
        return iam.parse_index(text, path) if iam.is_index(text) else table.parse_labels(text, path)


def _from_folder(folder: Path) -> Iterator[Sample]:
    if indexes := iam.indexes_in(folder):
        if len(indexes) > 1:
            raise ValueError(f"{folder}: name one of {' and '.join(map(str, sorted(indexes)))}")
        yield from _from_file(indexes[0])
        return
    files = list(walk(folder))
    images = {p.with_suffix(""): p for p in files if p.suffix.lower() in IMAGE_SUFFIXES}
    images |= {path: path for path in images.values()}  # As in line.png.gt.txt.
    images |= {
        stem.with_suffix(""): path
        for stem, path in images.items()
        if stem.suffix in (".bin", ".nrm")
    }
    layouts = [
        path for path in files if path.suffix.lower() == ".xml" and layout_xml.is_layout(path)
    ]
    for path in layouts:
        yield from _from_file(path)
    described = {path.with_suffix("") for path in layouts}
    for path in files:
        stem = path.with_name(path.name[: -len(_GROUND_TRUTH)] or "-")
        if path.name.lower().endswith(_GROUND_TRUTH) and stem not in described:
            text = "\n".join(filter(None, map(clean_label, read_text(path).split("\n"))))
            writer = str(path.parent) if path.parent != folder else None
            yield Sample(str(path), images.get(stem, Path(f"{stem}.*")), text, writer)


def _listed(samples: list[Sample], names: set[str]) -> list[Sample]:
    def starts(stem: str) -> list[str]:
        return [stem[: cut.start()] for cut in re.finditer(r"[-_]|$", stem)]

    return [
        s for s in samples if s.image.name in names or not names.isdisjoint(starts(s.image.stem))
    ]
