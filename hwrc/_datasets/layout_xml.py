"""Reads ALTO and PAGE files."""

import dataclasses
import errno
import itertools
import os
import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hwrc._datasets.layout import Layout, TextLine, TextRegion, TextWord
from hwrc._datasets.masks import with_masks
from hwrc._datasets.outline import Points
from hwrc._files.atomic import StrPath
from hwrc._files.text import clean_label
from hwrc._files.xml import index_of, local_name, read_xml, text_regions
from hwrc._formats.markup import IMAGE_PATH, has_marks, is_unchecked
from hwrc._runtime.checks import naming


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
    page = f".{number}" if number > 1 else ""
    names = [
        f"{image.stem}.xml",
        f"{image.name}{page}.page.xml",
        f"{image.name}{page}.page2013.xml",
    ]
    names += [f"{image.name}.alto.xml", f"{image.name}.xml"]
    names += [
        name
        for kind in ("page", "alto")
        for name in (f"{image.stem}.{kind}.xml", f"{kind}/{image.stem}.xml")
    ]
    found = [path for name in names if os.path.isfile(path := image.parent / name)]
    for layout in itertools.chain.from_iterable(map(read_layouts, found)):
        if (layout.number or layout.index + 1) == number:
            return layout
    if found:
        raise ValueError(f"{image}: {found[0]} does not describe its page {number}")
    raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(image.parent / names[0]))


def read_layouts(path: StrPath) -> list[Layout]:
    """There is one for each page. Only ALTO can have several."""
    with naming(path):
        root, _ = read_xml(path)
        year = re.search(r"pagecontent/(\d{4})", root.tag)
        for element in root.iter():
            element.tag = local_name(element)
        pages = list(root.iter("Page"))
        if root.tag not in ("alto", "PcGts") or not pages:
            raise ValueError("expected an ALTO or PAGE file of one page")
        layouts = [
            dataclasses.replace(
                (_alto if root.tag == "alto" else _page)(Path(path), root, page),
                year=int(year[1]) if year else 0,
                index=index,
                has_marks=has_marks(part.get("id") or part.get("ID", "") for part in page.iter()),
            )
            for index, page in enumerate(pages)
        ]
    return list(map(_with_early_readings, layouts))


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


def _image_name(path: Path, name: str, way: str | None) -> str:
    """The way from a file of ours to its image holds only while neither has been moved."""
    return way if way and os.path.isfile(path.parent / way) else name


def _alto(path: Path, root: Element, page: Element) -> Layout:
    tags = {tag.get("ID"): tag.get("LABEL", "") for tag in root.iter("OtherTag")}
    regions = text_regions(page)
    lines = [
        TextLine(
            text := _alto_text(line),
            _alto_polygon(line),
            _points(line.get("BASELINE", "")),
            tags.get(line.get("TAGREFS"), ""),
            id=line.get("ID", ""),
            region=number,
            words=tuple(
                TextWord(
                    clean_label(word.get("CONTENT", "")), _alto_polygon(word), _share(word, "WC")
                )
                for word in line.findall("String")
            ),
            is_unchecked=line.get("CS") not in ("true", "1")
            and is_unchecked(text, (part.get("ID", "") for part in line.iter())),
        )
        for number, (_, own) in enumerate(regions)
        for line in own
    ]
    size = float(page.get("WIDTH", 0)), float(page.get("HEIGHT", 0))
    if not all(size) and root.findtext(".//MeasurementUnit", "pixel").strip() != "pixel":
        raise ValueError("its unit is not pixels, and its Page has no WIDTH and HEIGHT to scale by")
    way = root.findtext(f".//fileIdentifier[@fileIdentifierLocation='{IMAGE_PATH}']")
    software = root.findtext(".//softwareName", "")
    # Other programs count the pages of a book there, though each has an image of its own.
    number = page.get("PHYSICAL_IMG_NR", "") if software.startswith("hwrc") else ""
    return Layout(
        path,
        _image_name(path, root.findtext(".//fileName", "").strip(), way),
        size,
        with_masks(lines),
        regions=[TextRegion(block.get("ID", ""), _alto_polygon(block)) for block, _ in regions],
        format="alto",
        software=software,
        number=int(number) if number.isdecimal() and int(number) else None,
    )


def _alto_text(line: Element) -> str:
    parts = (
        " " * (part.tag == "String") + part.get("CONTENT", "")
        for part in line
        if part.tag in ("String", "HYP")
    )
    return clean_label("".join(parts))


def _alto_polygon(line: Element) -> Points | None:
    shape = line.find("Shape/Polygon")
    if shape is not None and (polygon := _points(shape.get("POINTS", ""))) is not None:
        return polygon
    box = _points(" ".join(line.get(name, "") for name in ("HPOS", "VPOS", "WIDTH", "HEIGHT")))
    return None if box is None else box.cumsum(axis=0)  # A corner and a size, to two corners.


def _page(path: Path, root: Element, page: Element) -> Layout:
    regions = text_regions(page)
    lines = [
        TextLine(
            text := _page_text(line),
            _child_points(line, "Coords"),
            _child_points(line, "Baseline"),
            " ".join(re.findall(r"type:([^;}]*)", line.get("custom", ""))),
            _x_height(line),
            id=line.get("id", ""),
            region=number,
            words=tuple(
                TextWord(
                    clean_label(_reading(word)),
                    _child_points(word, "Coords"),
                    _share(word.find("TextEquiv"), "conf"),
                )
                for word in line.findall("Word")
            ),
            is_unchecked=is_unchecked(text, (part.get("id", "") for part in line.iter())),
        )
        for number, (_, own) in enumerate(regions)
        for line in own
    ]
    way = root.findtext("Metadata/Comments", "").partition(f"{IMAGE_PATH}: ")[2]
    counted = re.search(r"hwrc \{page:([1-9]\d{0,8});", page.get("custom", ""))
    return Layout(
        path,
        _image_name(path, page.get("imageFilename", ""), way),
        (float(page.get("imageWidth", 0)), float(page.get("imageHeight", 0))),
        with_masks(lines),
        "complete:true" in page.get("custom", ""),
        [
            TextRegion(region.get("id", ""), _child_points(region, "Coords"))
            for region, _ in regions
        ],
        software=root.findtext(".//Creator", ""),
        number=int(counted[1]) if counted else None,
    )


def _share(element: Element | None, name: str) -> float | None:
    try:
        share = float("" if element is None else element.get(name, ""))
    except ValueError:
        return None
    return share if 0 <= share <= 1 else None


def _x_height(line: Element) -> float | None:
    style = line.find("TextStyle")
    given = "" if style is None else style.get("xHeight", "")
    return float(given) or None if given.isdecimal() else None


def _page_text(line: Element) -> str:
    return clean_label(_reading(line) or " ".join(map(_reading, line.findall("Word"))))


def _reading(element: Element) -> str:
    """PAGE makes the reading with the lowest index the main one."""
    readings = element.findall("TextEquiv")
    return min(readings, key=index_of).findtext("Unicode", "") if readings else ""


def _child_points(line: Element, tag: str) -> Points | None:
    child = line.find(tag)
    if child is None:
        return None
    # Before 2013, PAGE had an element for each point.
    listed = " ".join(f"{point.get('x')},{point.get('y')}" for point in child.findall("Point"))
    return _points(child.get("points", listed))


def _points(text: str) -> Points | None:
    try:
        points = np.array(text.replace(",", " ").split(), float).reshape(-1, 2)
    except ValueError:
        return None
    return points if len(points) >= 2 and np.isfinite(points).all() else None
