"""ALTO 4."""

import functools
import os
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from hwrc._formats.destination import Destination
from hwrc._formats.given import Placer, refilled, replace_children
from hwrc._formats.markup import IMAGE_PATH, SOFTWARE, add, root_element, serialise
from hwrc._formats.structure import NamedLine, NamedRegion, layout_of, regions_of, within
from hwrc._results import Box, Page, Points, box_of, corners

_NAMESPACE = "http://www.loc.gov/standards/alto/ns-v4#"
_SCHEMA = "http://www.loc.gov/standards/alto/v4/alto-4-2.xsd"  # eScriptorium knows no later one.


def to_alto(pages: Sequence[Page], destination: Destination) -> bytes:
    layout = layout_of(pages[0]) if len(pages) == 1 else None
    if layout and layout.format == "alto":
        return refilled(pages[0], layout, _fill_block)
    root = root_element("alto", _NAMESPACE, _SCHEMA)
    description = add(root, "Description")
    add(description, "MeasurementUnit", "pixel")
    if len({page.source for page in pages}) == 1:
        image = add(description, "sourceImageInformation")
        add(image, "fileName", os.path.basename(pages[0].source))
        if way := destination.way_to(pages[0].source):
            add(image, "fileIdentifier", way, fileIdentifierLocation=IMAGE_PATH)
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
        words = Element("new")
        _add_words(words, line, place)
        replace_children(row, ("String", "SP", "HYP"), words, after=("Shape",))
        if line.line.confidence < 1:
            row.attrib.pop("CS", None)  # It says that a person has checked the text.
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
