"""ALTO 4."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

from hwrc._formats.markup import SOFTWARE, add, serialise
from hwrc._results import Box, Line, Page, Points, blocks_of, box_round, corners


def to_alto(pages: Sequence[Page]) -> bytes:
    root = Element("alto", xmlns="http://www.loc.gov/standards/alto/ns-v4#")
    description = add(root, "Description")
    add(description, "MeasurementUnit", "pixel")
    if len({page.source for page in pages}) == 1:
        add(add(description, "sourceImageInformation"), "fileName", pages[0].source)
    software = add(add(description, "Processing", ID="hwrc"), "processingSoftware")
    add(software, "softwareName", SOFTWARE)
    layout = add(root, "Layout")
    for number, page in enumerate(pages, 1):
        _add_page(layout, page, f"p{number}")
    return serialise(root)


def _add_page(layout: Element, page: Page, name: str) -> None:
    size = {"WIDTH": page.width, "HEIGHT": page.height}
    sheet = add(layout, "Page", ID=name, PHYSICAL_IMG_NR=page.number, PC=page.confidence, **size)
    space = add(sheet, "PrintSpace", HPOS=0, VPOS=0, **size)
    turn = {"ROTATION": page.rotation} if page.rotation else {}
    count = 0
    for number, lines in enumerate(blocks_of(page), 1):
        box = box_round(lines)
        block = add(space, "TextBlock", ID=f"{name}b{number}", **_place(box), **turn)
        _add_shape(block, corners(box))
        for line in lines:
            count += 1
            _add_line(block, line, f"{name}l{count}")


def _add_line(block: Element, line: Line, name: str) -> None:
    baseline = {"BASELINE": _listed(line.baseline)} if line.baseline else {}
    row = add(block, "TextLine", ID=name, **_place(line.box), **baseline)
    if line.polygon:
        _add_shape(row, line.polygon)
    for number, word in enumerate(line.words, 1):
        if number > 1:
            add(row, "SP")
        facts = {"CONTENT": word.text, "WC": word.confidence, **_place(word.box)}
        add(row, "String", ID=f"{name}w{number}", **facts)


def _add_shape(element: Element, points: Points) -> None:
    add(add(element, "Shape"), "Polygon", POINTS=_listed(points))


def _listed(points: Points) -> str:
    return " ".join(f"{x} {y}" for x, y in points)


def _place(box: Box) -> dict[str, int]:
    left, top, right, bottom = box
    return {"HPOS": left, "VPOS": top, "WIDTH": right - left, "HEIGHT": bottom - top}
