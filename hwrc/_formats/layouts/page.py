"""Reads PAGE of any year, and writes PAGE 2019, or PAGE 2013 for Transkribus."""

import functools
import os
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from hwrc._files.text import clean_label
from hwrc._formats.arrangement import cells_of
from hwrc._formats.layouts import model
from hwrc._formats.layouts.elements import (
    IMAGE_PATH,
    image_name,
    index_of,
    local_name,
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
from hwrc._results import Page, Points, box_round, corners, mean_confidence

_NAMESPACE = "http://schema.primaresearch.org/PAGE/gts/pagecontent/{}-07-15"
_BEFORE_WORDS = ("AlternativeImage", "Coords", "Baseline")


def read(path: Path, root: Element, page: Element) -> Layout:
    regions = text_regions(page)
    lines = [
        TextLine(
            text := _text_of(line),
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
                    share_of(word.find("TextEquiv"), "conf"),
                )
                for word in line.findall("Word")
            ),
            is_unchecked=is_unchecked(text, (part.get("id", "") for part in line.iter("*"))),
        )
        for number, (_, own) in enumerate(regions)
        for line in own
    ]
    way = root.findtext("Metadata/Comments", "").partition(f"{IMAGE_PATH}: ")[2]
    counted = re.search(r"hwrc \{page:([1-9]\d{0,8});", page.get("custom", ""))
    return Layout(
        path,
        image_name(path, page.get("imageFilename", ""), way),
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


def _x_height(line: Element) -> float | None:
    style = line.find("TextStyle")
    given = "" if style is None else style.get("xHeight", "")
    return float(given) or None if given.isdecimal() else None


def _text_of(line: Element) -> str:
    return clean_label(_reading(line) or " ".join(map(_reading, line.findall("Word"))))


def _reading(element: Element) -> str:
    """PAGE makes the reading with the lowest index the main one."""
    readings = element.findall("TextEquiv")
    return min(readings, key=index_of).findtext("Unicode", "") if readings else ""


def _child_points(line: Element, tag: str) -> model.Points | None:
    child = line.find(tag)
    if child is None:
        return None
    # Before 2013, PAGE had an element for each point.
    listed = " ".join(f"{point.get('x')},{point.get('y')}" for point in child.findall("Point"))
    return points_in(child.get("points", listed))


def to_page(pages: Sequence[Page], target: Target, year: int = 2019) -> bytes:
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
    if way := target.way_to(page.source):
        add(metadata, "Comments", f"{IMAGE_PATH}: {way}")

    size = {"imageWidth": page.width, "imageHeight": page.height}
    name, count = os.path.basename(page.source), f"hwrc {{page:{page.number};}}"
    sheet = add(root, "Page", imageFilename=name, **size, custom=count)
    # PAGE gives the clockwise turn that corrects it, which is the same number.
    turn: dict[str | bytes, str | bytes] = (
        {"orientation": f"{page.rotation:g}"} if page.rotation else {}
    )
    sheet.attrib.update(turn if year > 2013 else {})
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
        element.attrib.update(turn if year == 2013 else {})
        _fill_region(element, [], region, place)
    return serialise(root)


def to_page2013(pages: Sequence[Page], target: Target) -> bytes:
    return to_page(pages, target, 2013)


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
    new = sibling_of(element)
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
    new = sibling_of(row)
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
