"""Reads ALTO of any version, and writes ALTO 4."""

import functools
import os
from collections.abc import Sequence
from pathlib import Path

from hwrc._files.text import clean_label
from hwrc._formats.layouts import model
from hwrc._formats.layouts.elements import (
    IMAGE_PATH,
    image_name,
    points_in,
    share_of,
    text_regions,
)
from hwrc._formats.layouts.masks import with_masks
from hwrc._formats.layouts.model import Layout, TextLine, TextRegion, TextWord
from hwrc._formats.layouts.naming import (
    NamedLine,
    NamedRegion,
    is_unchecked,
    layout_of,
    regions_of,
    within,
)
from hwrc._formats.layouts.refilling import Placer, refilled, replace_children
from hwrc._formats.markup import SOFTWARE, Element, add, root_element, serialise, sibling_of
from hwrc._formats.target import Target
from hwrc._results import Box, Page, Points, box_of, corners

_NAMESPACE = "http://www.loc.gov/standards/alto/ns-v4#"
_SCHEMA = "http://www.loc.gov/standards/alto/v4/alto-4-2.xsd"  # eScriptorium knows no later one.


def read(path: Path, root: Element, page: Element) -> Layout:
    tags = {tag.get("ID"): tag.get("LABEL", "") for tag in root.iter("OtherTag")}
    regions = text_regions(page)
    lines = [
        TextLine(
            text := _text_of(line),
            _polygon_of(line),
            points_in(line.get("BASELINE", "")),
            tags.get(line.get("TAGREFS"), ""),
            id=line.get("ID", ""),
            region=number,
            words=tuple(
                TextWord(
                    clean_label(word.get("CONTENT", "")), _polygon_of(word), share_of(word, "WC")
                )
                for word in line.findall("String")
            ),
            is_unchecked=line.get("CS") not in ("true", "1")
            and is_unchecked(text, (part.get("ID", "") for part in line.iter("*"))),
        )
        for number, (_, own) in enumerate(regions)
        for line in own
    ]
    size = float(page.get("WIDTH", 0)), float(page.get("HEIGHT", 0))
    if not all(size) and root.findtext(".//MeasurementUnit", "pixel").strip() != "pixel":
        raise ValueError("its unit is not pixels, and its Page has no WIDTH and HEIGHT to scale by")
    ways = {way.get("fileIdentifierLocation"): way.text for way in root.iter("fileIdentifier")}
    name = ways.get(f"{IMAGE_PATH} {page.get('ID')}") or root.findtext(".//fileName", "").strip()
    software = root.findtext(".//softwareName", "")
    # Other programs count the pages of a book there, though each has an image of its own.
    number = page.get("PHYSICAL_IMG_NR", "") if software.startswith("hwrc") else ""
    return Layout(
        path,
        image_name(path, name, ways.get(IMAGE_PATH)),
        size,
        with_masks(lines),
        regions=[TextRegion(block.get("ID", ""), _polygon_of(block)) for block, _ in regions],
        format="alto",
        software=software,
        number=int(number) if number.isdecimal() and int(number) else None,
    )


def _text_of(line: Element) -> str:
    """Where a line marks its spaces, a string without one before it is not a new word."""
    gap = "" if line.find("SP") is not None else " "
    spaces = {"String": gap, "HYP": "", "SP": " "}
    return clean_label(
        "".join(spaces[p.tag] + p.get("CONTENT", "") for p in line if p.tag in spaces)
    )


def _polygon_of(line: Element) -> model.Points | None:
    shape = line.find("Shape/Polygon")
    if shape is not None and (polygon := points_in(shape.get("POINTS", ""))) is not None:
        return polygon
    box = points_in(" ".join(line.get(name, "") for name in ("HPOS", "VPOS", "WIDTH", "HEIGHT")))
    return None if box is None else box.cumsum(axis=0)  # A corner and a size, to two corners.


def to_alto(pages: Sequence[Page], target: Target) -> bytes:
    layout = layout_of(pages[0]) if len(pages) == 1 else None
    if layout and layout.format == "alto":
        return refilled(pages[0], layout, _fill_block)
    root = root_element("alto", _NAMESPACE, _SCHEMA)
    description = add(root, "Description")
    add(description, "MeasurementUnit", "pixel")
    image = add(description, "sourceImageInformation")
    if len({page.source for page in pages}) == 1:
        add(image, "fileName", os.path.basename(pages[0].source))
        if way := target.way_to(pages[0].source):
            add(image, "fileIdentifier", way, fileIdentifierLocation=IMAGE_PATH)
    else:  # ALTO has only one file name, so each page's image is named under the page's id.
        for number, page in enumerate(pages, 1):
            way = target.way_to(page.source) or os.path.basename(page.source)
            add(image, "fileIdentifier", way, fileIdentifierLocation=f"{IMAGE_PATH} p{number}")
    software = add(add(description, "Processing", ID="hwrc"), "processingSoftware")
    add(software, "softwareName", SOFTWARE)
    sheets = add(root, "Layout")
    for number, page in enumerate(pages, 1):
        # A layout file's ids stay as they are, unless several pages could have the same.
        _add_page(sheets, page, f"p{number}", "" if layout else f"p{number}")
    return serialise(root)


def _add_page(sheets: Element, page: Page, name: str, prefix: str) -> None:
    size = {"WIDTH": page.width, "HEIGHT": page.height}
    sheet = add(sheets, "Page", ID=name, PHYSICAL_IMG_NR=page.number, PC=page.confidence, **size)
    space = add(sheet, "PrintSpace", HPOS=0, VPOS=0, **size)
    turn = {"ROTATION": page.rotation} if page.rotation else {}
    place = functools.partial(within, page)
    for region in regions_of(page, prefix):
        block = add(space, "TextBlock", ID=region.id, **_box(box_of(region.polygon), place), **turn)
        _add_shape(block, place(region.polygon))
        for line in region.lines:
            _add_line(block, line, place)


def _fill_block(block: Element, rows: list[Element], region: NamedRegion, place: Placer) -> None:
    for row, line in zip(rows, region.lines, strict=False):
        words = sibling_of(block)
        _add_words(words, line, place)
        replace_children(row, ("String", "SP", "HYP"), words, after=("Shape",))
        if line.line.confidence < 1:
            row.attrib.pop("CS", "")  # It says that a person has checked the text.
    for line in region.lines[len(rows) :]:
        _add_line(block, line, place)


def _add_line(block: Element, named: NamedLine, place: Placer) -> None:
    line = named.line
    baseline = {"BASELINE": _listed(place(line.baseline))} if line.baseline else {}
    row = add(block, "TextLine", ID=named.id, **_box(line.box, place), **baseline)
    if line.polygon:
        _add_shape(row, place(line.polygon))
    _add_words(row, named, place)


def _add_words(row: Element, named: NamedLine, place: Placer) -> None:
    for index, (name, word) in enumerate(zip(named.word_ids, named.line.words, strict=True)):
        if index:
            add(row, "SP")
        add(row, "String", ID=name, CONTENT=word.text, WC=word.confidence, **_box(word.box, place))
    if not named.line.words:  # The schema wants one in each line.
        add(row, "String", CONTENT="")


def _add_shape(element: Element, points: Points) -> None:
    add(add(element, "Shape"), "Polygon", POINTS=_listed(points))


def _listed(points: Points) -> str:
    return " ".join(f"{x} {y}" for x, y in points)


def _box(box: Box, place: Placer) -> dict[str, int]:
    left, top, right, bottom = box_of(place(corners(box)))
    return {"HPOS": left, "VPOS": top, "WIDTH": right - left, "HEIGHT": bottom - top}
