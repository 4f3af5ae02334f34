"""Labelled images, in the layouts that people keep them in."""

import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from hwrc._datasets import iam, packed, table
from hwrc._datasets.sample import Fault, Sample, samples_of
from hwrc._files.folders import is_archive, walk
from hwrc._files.text import clean_label, read_text
from hwrc._files.zips import opened
from hwrc._formats.layouts.files import best_layouts, read_layout, read_layouts
from hwrc._formats.layouts.model import Layout
from hwrc._images.pictures import IMAGE_SUFFIXES
from hwrc._runtime.checks import describe, naming

_GROUND_TRUTH = ".gt.txt"


def _refuse(fault: Fault) -> None:
    if fault.loses_label:
        raise ValueError(fault.message)


def load_samples(
    data: str | os.PathLike[str],
    on_fault: Callable[[Fault], None] = _refuse,
    packed_too: bool = False,
    unchecked_too: bool = True,
) -> list[Sample]:
    """A table, an archive, an IAM index, an ALTO or PAGE file, or a folder of those or of .gt.txt.

    "DATA::LIST" keeps the samples whose names LIST gives, or the starts of them, one a line.
    `on_fault` gets each bad line or file, which then costs only itself. Only training can use
    a packed set, so one is refused without `packed_too`. Without `unchecked_too`, ALTO or PAGE
    lines that are still hwrc's own reading are left out.
    """
    name, listed, chosen = os.fspath(data).partition("::")
    path = opened(Path(name))
    samples = []
    if shards := packed.shards_in(path):
        if not packed_too or listed:
            raise ValueError(f"{data}: a packed set can only be trained on, and only as a whole")
        contents = packed.read_shards(shards)
    elif is_archive(path):
        from hwrc._datasets.archive import checked_lines

        contents = checked_lines(path)
    else:
        contents = (_from_folder if path.is_dir() else _from_file)(path, unchecked_too)
    for found in contents:
        if isinstance(found, Fault):
            on_fault(found)
        else:
            samples.append(found)
    if listed:
        samples = _listed(samples, set(read_text(chosen).split()))
    if not samples:
        raise ValueError(f"{data}: it has no labelled images")
    return samples


def load_pages(data: str, on_fault: Callable[[Fault], None]) -> list[Layout]:
    """An ALTO or PAGE file, or a folder of them. Their lines need no text."""
    path = opened(Path(data))
    if not path.is_dir():
        return [read_layout(path)]
    layouts = []
    for found in page_layouts(list(walk(path, lambda error: on_fault(Fault(describe(error)))))):
        if isinstance(found, Fault):
            on_fault(found)
        else:
            layouts.append(found)
    if not layouts:
        raise ValueError(f"{data}: it has no ALTO or PAGE files")
    return layouts


def page_layouts(files: list[Path]) -> list[Layout | Fault]:
    errors: list[Exception] = []
    layouts = best_layouts(files, errors.append)
    return [*(Fault(describe(error)) for error in errors), *layouts]


def _transcribed(layout: Layout) -> int:
    return sum(bool(line.text) and line.polygon is not None for line in layout.lines)


def _from_file(path: Path, unchecked_too: bool) -> Iterator[Sample | Fault]:
    if path.suffix.lower() == ".xml":
        for layout in read_layouts(path):
            yield from _from_layout(layout, unchecked_too)
        return
    text = read_text(path)
    with naming(path):
        yield from (iam.parse_index if iam.is_index(text) else table.parse_labels)(text, path)


def _from_layout(layout: Layout, unchecked_too: bool) -> Iterator[Sample | Fault]:
    if _transcribed(layout) and not layout.image().is_file():
        yield Fault(f"{layout.path}: its image {layout.image().name} is missing")
        return
    for line, message in layout.faults():
        yield Fault(message, loses_label=bool(line.text))
    if not unchecked_too and (count := sum(line.is_unchecked for line in layout.lines)):
        message = (
            f"{count} of its {len(layout.lines)} lines are still hwrc's own uncorrected output"
        )
        yield Fault(f"{layout.path}: {message} (--keep-uncorrected takes them)", False)
    yield from samples_of(layout, unchecked_too)


def _from_folder(folder: Path, unchecked_too: bool) -> Iterator[Sample | Fault]:
    if indexes := iam.indexes_in(folder):
        if len(indexes) > 1:
            raise ValueError(f"{folder}: name one of {' and '.join(map(str, sorted(indexes)))}")
        yield from _from_file(indexes[0], unchecked_too)
        return
    unreadable: list[OSError] = []
    files = list(walk(folder, unreadable.append))
    yield from (Fault(describe(error)) for error in unreadable)
    described = set()
    for layout in page_layouts(files):
        if isinstance(layout, Fault):
            yield layout
        else:
            described |= {os.path.realpath(layout.image())} if _transcribed(layout) else set()
            yield from _from_layout(layout, unchecked_too)
    for found in _from_text_files(folder, files):
        if (
            isinstance(found, Fault)
            or not described
            or os.path.realpath(found.image) not in described
        ):
            yield found


def _from_text_files(folder: Path, files: list[Path]) -> Iterator[Sample | Fault]:
    """Images beside NAME.gt.txt."""
    images = {p.with_suffix(""): p for p in files if p.suffix.lower() in IMAGE_SUFFIXES}
    images |= {path: path for path in images.values()}  # As in line.png.gt.txt.
    images |= {
        stem.with_suffix(""): path
        for stem, path in images.items()
        if stem.suffix in (".bin", ".nrm")
    }
    for path in files:
        if not path.name.lower().endswith(_GROUND_TRUTH):
            continue
        try:
            text = "\n".join(filter(None, map(clean_label, read_text(path).split("\n"))))
        except (ValueError, OSError) as error:
            yield Fault(describe(error))
            continue
        stem = path.with_name(path.name[: -len(_GROUND_TRUTH)] or "-")
        writer = str(path.parent) if path.parent != folder else None
        yield Sample(str(path), images.get(stem, Path(f"{stem}.*")), text, writer)


def _listed(samples: list[Sample], names: set[str]) -> list[Sample]:
    def starts(stem: str) -> list[str]:
        return [stem[: cut.start()] for cut in re.finditer(r"[-_]|$", stem)]

    return [
        s for s in samples if s.image.name in names or not names.isdisjoint(starts(s.image.stem))
    ]
