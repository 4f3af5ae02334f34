"""Writes the PAGE files that the line finder is trained on."""

from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from hwrc._files.atomic import write_atomically
from hwrc._formats.layouts.model import TextLine


def write_page(
    path: Path, image: Path, size: tuple[int, int], lines: Iterable[TextLine], complete: bool
) -> None:
    """`complete` promises that the image has no writing but these lines."""
    root = Element("PcGts")
    sizes = {"imageWidth": str(size[0]), "imageHeight": str(size[1])}
    page = SubElement(root, "Page", sizes, imageFilename=str(image.absolute()))
    if complete:
        page.set("custom", "labels {complete:true;}")
    region = SubElement(page, "TextRegion")
    for line in lines:
        element = SubElement(region, "TextLine")
        for tag, points in (("Coords", line.polygon), ("Baseline", line.baseline)):
            if points is not None:
                SubElement(element, tag, points=" ".join(f"{x:.0f},{y:.0f}" for x, y in points))
        SubElement(SubElement(element, "TextEquiv"), "Unicode").text = line.text
        if line.x_height:
            SubElement(element, "TextStyle", xHeight=f"{line.x_height:.0f}")
    write_atomically(path, tostring(root, "utf-8"))
