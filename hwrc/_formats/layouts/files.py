"""Finds and opens ALTO and PAGE files."""

import dataclasses
import errno
import itertools
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path

from hwrc._files.atomic import StrPath
from hwrc._formats.layouts import alto, page
from hwrc._formats.layouts.elements import IMAGE_PATH, local_name, read_xml
from hwrc._formats.layouts.mets import files_with
from hwrc._formats.layouts.model import IMAGE_FOLDERS, Layout, TextLine
from hwrc._formats.layouts.naming import has_marks
from hwrc._formats.markup import serialise
from hwrc._runtime.checks import naming
from hwrc._runtime.threads import BadInput


def is_layout(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(re.search(rb"[<:](alto|PcGts)\b", file.read(4096).replace(b"\0", b"")))


def read_layout(path: StrPath) -> Layout:
    layouts = read_layouts(path)
    if len(layouts) != 1:
        raise ValueError(f"{path}: expected an ALTO or PAGE file of one page")
    return layouts[0]


def find_layout(image: Path, number: int) -> Layout:
    """The layout of one of an image's pages, under a name that an editor or hwrc gives it."""
    part = f".{number}" if number > 1 else ""
    names = [
        f"{image.stem}.xml",
        f"{image.name}{part}.page.xml",
        f"{image.name}{part}.page2013.xml",
    ]
    names += [f"{image.name}.alto.xml", f"{image.name}.xml"]
    names += [
        name
        for kind in ("page", "alto")
        for name in (f"{image.stem}.{kind}.xml", f"{kind}/{image.stem}.xml")
    ]
    if image.parent.name in IMAGE_FOLDERS:
        names += [f"../{kind}/{image.stem}.xml" for kind in ("page", "alto")]
    found = [path for name in names if os.path.isfile(path := image.parent / name)]
    found += [path for path in files_with(image) if path.suffix == ".xml" and path.is_file()]
    for layout in itertools.chain.from_iterable(map(read_layouts, found)):
        if (layout.number or layout.index + 1) == number:
            return layout
    if found:
        raise ValueError(f"{image}: {found[0]} does not describe its page {number}")
    raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(image.parent / names[0]))


def read_layouts(path: StrPath) -> list[Layout]:
    """There is one for each page. Only ALTO can have several."""
    with naming(path):
        root = read_xml(path)
        year = re.search(r"pagecontent/(\d{4})", root.tag)
        for element in filter(local_name, root.iter()):
            element.tag = local_name(element)
        pages = list(root.iter("Page"))
        if root.tag not in ("alto", "PcGts") or not pages:
            raise ValueError("expected an ALTO or PAGE file of one page")
        layouts = [
            dataclasses.replace(
                (alto if root.tag == "alto" else page).read(Path(path), root, sheet),
                year=int(year[1]) if year else 0,
                index=index,
                has_marks=has_marks(
                    part.get("id") or part.get("ID", "") for part in sheet.iter("*")
                ),
            )
            for index, sheet in enumerate(pages)
        ]
    return list(map(_with_early_readings, layouts))


def best_layouts(files: Iterable[Path], on_error: Callable[[BadInput], None]) -> list[Layout]:
    """Returns one layout for each page that the files describe, and passes over other files.

    Exports often describe a page twice, as ALTO and as PAGE. The one with corrections is taken.
    """
    by_page: dict[object, list[Layout]] = defaultdict(list)
    for path in files:
        try:
            for layout in (
                read_layouts(path) if path.suffix.lower() == ".xml" and is_layout(path) else ()
            ):
                image = (
                    os.path.realpath(layout.image())
                    if layout.image_name or not layout.index
                    else (path, layout.index)
                )
                by_page[image, layout.number or layout.index + 1].append(layout)
        except (ValueError, OSError) as error:
            on_error(error)
    chosen = []
    for layouts in by_page.values():
        best = max(layouts, key=lambda layout: (len(_corrections(layout)), len(_texts(layout))))
        if other := next((layout for layout in layouts if _contradicts(layout, best)), None):
            message = f"{best.path} and {other.path} have different corrections of one page"
            on_error(ValueError(f"{message}; keep one of them, or name it alone"))
        else:
            chosen.append(best)
    return chosen


def _texts(layout: Layout) -> list[str]:
    return [line.text for line in layout.lines if line.text and line.polygon is not None]


def _corrections(layout: Layout) -> set[str]:
    return {line.text for line in layout.lines if not line.is_unchecked}.intersection(
        _texts(layout)
    )


def _contradicts(layout: Layout, best: Layout) -> bool:
    """Only in our own files can an edit be told. Removing a line is an edit that leaves no mark."""
    if not (layout.has_marks and best.has_marks):
        return False
    has_lost_lines = not _corrections(best) and set(_texts(layout)) < set(_texts(best))
    return has_lost_lines or not _corrections(layout) <= _corrections(best)


def with_image(path: Path, name: str, way: str | None) -> bytes:
    """Returns the layout file with another image named in it."""
    root = read_xml(path)
    for element in list(root.iter("*")):
        if local_name(element) == "fileName":
            element.text = name
        elif element.get("imageFilename") is not None:
            element.set("imageFilename", name)
        elif element.get("fileIdentifierLocation") == IMAGE_PATH:
            element.text = way or name
        elif (element.text or "").startswith(f"{IMAGE_PATH}: "):
            element.text = f"{IMAGE_PATH}: {way or name}"
    return serialise(root)


def _with_early_readings(layout: Layout) -> Layout:
    """Releases up to 0.5 wrote no marks. An editor drops or changes the words of a line that it
    corrects, so there a line counts as unchecked if it still has them, with their confidences."""
    if not re.match(r"hwrc 0\.[0-5]\.", layout.software) or layout.has_marks:
        return layout

    def is_as_read(line: TextLine) -> bool:
        same = [word.text for word in line.words] == line.text.split()
        return bool(line.text) and same and all(word.confidence is not None for word in line.words)

    lines = [dataclasses.replace(line, is_unchecked=is_as_read(line)) for line in layout.lines]
    return dataclasses.replace(layout, lines=lines)
