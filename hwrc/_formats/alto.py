"""ALTO 4."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

from hwrc._formats.markup import SOFTWARE, add, serialise
from hwrc._formats.results import Box, Page, enclosing


def to_alto(pages: Sequence[Page]) -> bytes:
    root = Element("alto", xmlns="http://www.loc.gov/standards/alto/ns-v4#")
    description = add(root, "Description")
    add(description, "MeasurementUnit", "pixel")
    if len({page.source for page in pages}) == 1:
        add(add(description, "sourceImageInformation"), "fileName", pages[0].source)
    add(
        add(add(description, "Processing", ID="hwrc"), "processingSoftware"),
        "softwareName",
        SOFTWARE,
    )

    layout = add(root, "Layout")
    for p, page in enumerate(pages, 1):
        size = {"WIDTH": page.width, "HEIGHT": page.height}
        sheet = add(
            layout, "Page", ID=f"p{p}", PHYSICAL_IMG_NR=page.number, PC=page.confidence, **size
        )
        space = add(sheet, "PrintSpace", HPOS=0, VPOS=0, **size)
        if not page.lines:
            continue
        block = add(
            space, "TextBlock", ID=f"p{p}b", **_place(enclosing([line.box for line in page.lines]))
        )
        for i, line in enumerate(page.lines, 1):
            row = add(block, "TextLine", ID=f"p{p}l{i}", **_place(line.box))
            for j, word in enumerate(line.words, 1):
                if j > 1:
                    add(row, "SP")
                name = f"p{p}l{i}w{j}"
                add(
                    row,
                    "String",
                    ID=name,
                    CONTENT=word.text,
                    WC=word.confidence,
                    **_place(word.box),
                )
    return serialise(root)


def _place(box: Box) -> dict[str, int]:
    left, top, right, bottom = box
    return {"HPOS": left, "VPOS": top, "WIDTH": right - left, "HEIGHT": bottom - top}
