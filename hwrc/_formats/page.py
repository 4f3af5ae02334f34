"""PAGE 2019, and PAGE 2013 for Transkribus."""

import functools
import os
from collections.abc import Sequence
from datetime import UTC, datetime
from xml.etree.ElementTree import Element

from hwrc._files.xml import local_name
from hwrc._formats.arrangement import cells_of
from hwrc._formats.destination import Destination
from hwrc._formats.given import Placer, refilled, replace_children
from hwrc._formats.markup import IMAGE_PATH, SOFTWARE, add, root_element, serialise
from hwrc._formats.structure import NamedLine, NamedRegion, layout_of, regions_of, within
from hwrc._results import Page, Points, box_round, corners, mean_confidence

_NAMESPACE = "http://schema.primaresearch.org/PAGE/gts/pagecontent/{}-07-15"
_BEFORE_WORDS = ("AlternativeImage", "Coords", "Baseline")


def to_page(pages: Sequence[Page], destination: Destination, year: int = 2019) -> bytes:
    if len(pages) != 1:
        raise ValueError(f"PAGE XML holds one page, not {len(pages)}: give -o a folder")
    page, namespace = pages[0], _NAMESPACE.format(year)
    # A file from before 2013 has another way to write points, and one from after may have more.
    layout = layout_of(page)
    if (
        layout
        and layout.format == "page"
        and (layout.year == 2013 or min(layout.year, year) > 2013)
    ):
        return refilled(page, layout, _fill_region)
    root = root_element("PcGts", namespace, f"{namespace}/pagecontent.xsd")
    metadata = add(root, "Metadata")
    add(metadata, "Creator", SOFTWARE)
    # It is the image's date, so that reading it again gives the same file.
    changed = os.path.getmtime(page.source) if os.path.isfile(page.source) else 0
    for tag in ("Created", "LastChange"):
        add(metadata, tag, datetime.fromtimestamp(int(changed), UTC).isoformat())
    if way := destination.way_to(page.source):
        add(metadata, "Comments", f"{IMAGE_PATH}: {way}")

    size = {"imageWidth": page.width, "imageHeight": page.height}
    name, count = os.path.basename(page.source), f"hwrc {{page:{page.number};}}"
    sheet = add(root, "Page", imageFilename=name, **size, custom=count)
    # PAGE gives the clockwise turn that corrects it, which is the same number.
    turn = {"orientation": f"{page.rotation:g}"} if page.rotation else {}
    sheet.attrib |= turn if year > 2013 else {}
    regions, place = regions_of(page), functools.partial(within, page)
    if regions:
        order = add(add(sheet, "ReadingOrder"), "OrderedGroup", id="order")
        for index, region in enumerate(regions):
            add(order, "RegionRefIndexed", index=index, regionRef=region.id)
    for index, region in enumerate(regions):
        is_table = any(named.line.table is not None for named in region.lines)
        if is_table and year > 2013 and not layout:
            _add_table(
                _outlined(sheet, "TableRegion", region.id, place(region.polygon), index),
                region,
                place,
            )
            continue
        element = _outlined(sheet, "TextRegion", region.id, place(region.polygon), index)
        element.attrib |= turn if year == 2013 else {}
        _fill_region(element, [], region, place)
    return serialise(root)


def to_page2013(pages: Sequence[Page], destination: Destination) -> bytes:
    return to_page(pages, destination, 2013)


def _add_table(table: Element, region: NamedRegion, place: Placer) -> None:
    named = {id(each.line): each for each in region.lines}
    cells = cells_of([each.line for each in region.lines])
    for name, numbers in zip(("rows", "columns"), zip(*cells, strict=True), strict=True):
        table.set(name, str(max(numbers) + 1))
    for index, ((row, column), lines) in enumerate(cells.items()):
        cell = NamedRegion(
            f"{region.id}c{index + 1}", corners(box_round(lines)), [named[id(x)] for x in lines]
        )
        element = _outlined(table, "TextRegion", cell.id, place(cell.polygon), index)
        add(add(element, "Roles"), "TableCellRole", rowIndex=row, columnIndex=column)
        _fill_region(element, [], cell, place)


def _fill_region(element: Element, rows: list[Element], region: NamedRegion, place: Placer) -> None:
    """`rows` are the lines that it has already."""
    new = Element("new")
    for index, named in enumerate(region.lines):
        if index < len(rows):
            row = rows[index]
        else:
            polygon = named.line.polygon or corners(named.line.box)
            row = _outlined(new, "TextLine", named.id, place(polygon), index)
            if named.line.baseline:
                add(row, "Baseline", points=_listed(place(named.line.baseline)))
        _fill_line(row, named, place)
    if local_name(element) == "TextRegion":
        lines = [named.line for named in region.lines]
        confidence = mean_confidence([word for line in lines for word in line.words])
        _transcribe(new, "\n".join(line.text for line in lines), confidence)
    before = {local_name(child) for child in element} - {"TextEquiv", "TextStyle", "CornerPts"}
    replace_children(element, ("TextEquiv",), new, after=tuple(before))


def _fill_line(row: Element, named: NamedLine, place: Placer) -> None:
    new = Element("new")
    for index, (name, word) in enumerate(zip(named.word_ids, named.line.words, strict=True)):
        element = _outlined(new, "Word", name, place(corners(word.box)), index)
        _transcribe(element, word.text, word.confidence)
    _transcribe(new, named.line.text, named.line.confidence)
    replace_children(row, ("Word", "TextEquiv"), new, after=_BEFORE_WORDS)


def _outlined(parent: Element, tag: str, name: str, points: Points, index: int) -> Element:
    # Transkribus takes the order from this attribute alone.
    element = add(parent, tag, id=name, custom=f"readingOrder {{index:{index};}}")
    add(element, "Coords", points=_listed(points))
    return element


def _listed(points: Points) -> str:
    return " ".join(f"{x},{y}" for x, y in points)


def _transcribe(element: Element, text: str, confidence: float) -> None:
    add(add(element, "TextEquiv", conf=confidence), "Unicode", text)
