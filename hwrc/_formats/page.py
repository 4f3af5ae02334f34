"""PAGE 2019."""

import os
from collections.abc import Sequence
from datetime import UTC, datetime
from xml.etree.ElementTree import Element

from hwrc._formats.markup import SOFTWARE, add, serialise
from hwrc._results import Line, Page, Points, blocks_of, box_round, corners, mean_confidence


def to_page(pages: Sequence[Page]) -> bytes:
    if len(pages) != 1:
        raise ValueError(f"PAGE XML holds one page, not {len(pages)}: give -o a folder")
    page = pages[0]
    root = Element("PcGts", xmlns="http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15")
    metadata = add(root, "Metadata")
    add(metadata, "Creator", SOFTWARE)
    # The image's date, so that reading it again gives the same file.
    changed = os.path.getmtime(page.source) if os.path.isfile(page.source) else 0
    for tag in ("Created", "LastChange"):
        add(metadata, tag, datetime.fromtimestamp(int(changed), UTC).isoformat())

    sheet = add(
        root, "Page", imageFilename=page.source, imageWidth=page.width, imageHeight=page.height
    )
    blocks = blocks_of(page)
    if page.rotation:  # PAGE gives the clockwise turn that corrects it, which is the same number.
        sheet.set("orientation", f"{page.rotation:g}")
    if blocks:
        order = add(add(sheet, "ReadingOrder"), "OrderedGroup", id="order")
        for index in range(len(blocks)):
            add(order, "RegionRefIndexed", index=index, regionRef=f"r{index + 1}")
    count = 0
    for number, lines in enumerate(blocks, 1):
        region = _outlined(sheet, "TextRegion", f"r{number}", corners(box_round(lines)))
        for line in lines:
            count += 1
            _add_line(region, line, f"l{count}")
        words = [word for line in lines for word in line.words]
        _transcribe(region, "\n".join(line.text for line in lines), mean_confidence(words))
    return serialise(root)


def _add_line(region: Element, line: Line, name: str) -> None:
    row = _outlined(region, "TextLine", name, line.polygon or corners(line.box))
    if line.baseline:
        add(row, "Baseline", points=_listed(line.baseline))
    for number, word in enumerate(line.words, 1):
        element = _outlined(row, "Word", f"{name}w{number}", corners(word.box))
        _transcribe(element, word.text, word.confidence)
    _transcribe(row, line.text, line.confidence)


def _outlined(parent: Element, tag: str, name: str, points: Points) -> Element:
    element = add(parent, tag, id=name)
    add(element, "Coords", points=_listed(points))
    return element


def _listed(points: Points) -> str:
    return " ".join(f"{x},{y}" for x, y in points)


def _transcribe(element: Element, text: str, confidence: float) -> None:
    add(add(element, "TextEquiv", conf=confidence), "Unicode", text)
