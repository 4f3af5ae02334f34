"""What reading ALTO and PAGE have in common: the XML, its numbers, and the regions' order."""

import math
import os
from pathlib import Path

import numpy as np
from lxml import etree

from hwrc._files.atomic import StrPath
from hwrc._files.text import read_bytes
from hwrc._formats.layouts.model import Points
from hwrc._formats.markup import Element

# Other programs want the image's name alone, so the path to it has a field with this label.
IMAGE_PATH = "hwrc image path"


def read_xml(path: StrPath) -> Element:
    parser = etree.XMLParser(remove_blank_text=True)
    try:
        return etree.fromstring(read_bytes(path).lstrip(), parser)
    except etree.XMLSyntaxError as error:
        raise ValueError(f"not well-formed XML: {error.msg}") from None


def local_name(element: Element) -> str:
    """Returns the tag without its namespace, or an empty string for a comment."""
    return element.tag.rpartition("}")[2] if isinstance(element.tag, str) else ""


def image_name(path: Path, name: str, way: str | None) -> str:
    """The path from a file of ours to its image holds only while neither has been moved."""
    return way if way and os.path.isfile(path.parent / way) else name


def share_of(element: Element | None, name: str) -> float | None:
    try:
        share = float("" if element is None else element.get(name, ""))
    except ValueError:
        return None
    return share if 0 <= share <= 1 else None


def points_in(text: str) -> Points | None:
    try:
        points = np.array(text.replace(",", " ").split(), float).reshape(-1, 2)
    except ValueError:
        return None
    return points if len(points) >= 2 and np.isfinite(points).all() else None


def index_of(element: Element) -> float:
    try:
        return int(element.get("index", ""))
    except ValueError:
        return math.inf


def text_regions(page: Element) -> list[tuple[Element, list[Element]]]:
    """Each element of an ALTO or PAGE page that holds lines or is meant to, with those lines.

    A region has the place in the reading order of the nearest region or table round it.
    """
    listed = (ref for ref in page.iter() if local_name(ref) == "RegionRefIndexed")
    order = {ref.get("regionRef"): index_of(ref) for ref in listed}
    ranked, waiting = [], [(math.inf, page)]
    while waiting:
        rank, element = waiting.pop()
        lines = [child for child in element if local_name(child) == "TextLine"]
        is_leaf = not any(local_name(child).endswith("Region") for child in element)
        if lines or (is_leaf and local_name(element) in ("TextRegion", "TextBlock", "TableCell")):
            ranked.append((rank, element, lines))
        others = (child for child in list(element)[::-1] if local_name(child) != "TextLine")
        waiting += [(order.get(child.get("id"), rank), child) for child in others]
    return [(element, lines) for _, element, lines in sorted(ranked, key=lambda found: found[0])]
