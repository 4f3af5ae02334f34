"""PAGE 2019."""

import os
from collections.abc import Sequence
from datetime import UTC, datetime
from xml.etree.ElementTree import Element

from hwrc._formats.markup import SOFTWARE, add, serialise
from hwrc._formats.results import Box, Page, enclosing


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
    if page.lines:
        region = _outlined(sheet, "TextRegion", "r", enclosing([line.box for line in page.lines]))
        for i, line in enumerate(page.lines, 1):
            row = _outlined(region, "TextLine", f"l{i}", line.box)
            for j, word in enumerate(line.words, 1):
                _transcribe(
                    _outlined(row, "Word", f"l{i}w{j}", word.box), word.text, word.confidence
                )
            _transcribe(row, line.text, line.confidence)
        _transcribe(region, page.text, page.confidence)
    return serialise(root)


def _outlined(parent: Element, tag: str, name: str, box: Box) -> Element:
    left, top, right, bottom = box
    element = add(parent, tag, id=name)
    add(element, "Coords", points=f"{left},{top} {right},{top} {right},{bottom} {left},{bottom}")
    return element


def _transcribe(element: Element, text: str, confidence: float) -> None:
    add(add(element, "TextEquiv", conf=confidence), "Unicode", text)
