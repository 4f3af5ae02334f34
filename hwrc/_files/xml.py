"""XML files in whatever encoding they declare, and the order of a layout file's regions."""

import math
import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from hwrc._files.atomic import StrPath
from hwrc._files.text import decode_text, read_bytes


def read_xml(path: StrPath) -> tuple[Element, dict[str, str]]:
    """The root, with its comments, and the prefix that the file gives each namespace."""
    data = read_bytes(path)
    declared = re.match(rb"<\?xml[^>]*encoding=.(?!(?i:utf))([\w-]+)", data)
    try:
        text = data.decode(declared[1].decode()) if declared else decode_text(data)
        parser = ElementTree.XMLParser(target=ElementTree.TreeBuilder(insert_comments=True))
        root = ElementTree.fromstring(text.lstrip(), parser)
    except (ElementTree.ParseError, LookupError) as error:
        raise ValueError(f"not well-formed XML: {error}") from None
    found = re.findall(r"""\sxmlns(?::([\w.-]+))?\s*=\s*["']([^"']*)""", text)
    return root, {uri: prefix for prefix, uri in reversed(found)}


def local_name(element: Element) -> str:
    """It is empty for a comment."""
    return element.tag.rpartition("}")[2] if isinstance(element.tag, str) else ""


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
        others = (child for child in element[::-1] if local_name(child) != "TextLine")
        waiting += [(order.get(child.get("id"), rank), child) for child in others]
    return [(element, lines) for _, element, lines in sorted(ranked, key=lambda found: found[0])]
