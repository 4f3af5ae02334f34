"""Puts new text into the ALTO or PAGE file that gave a page's lines, and changes nothing else."""

from collections.abc import Callable
from xml.etree.ElementTree import Element

import numpy as np

from hwrc._files.xml import local_name, read_xml, text_regions
from hwrc._formats.markup import serialise
from hwrc._formats.structure import NamedRegion, regions_of, within
from hwrc._results import GivenLayout, Page, Points
from hwrc._runtime.checks import naming

Placer = Callable[[Points], Points]  # It takes the page's points to the file's coordinates.
RegionFiller = Callable[[Element, list[Element], NamedRegion, Placer], None]


def refilled(page: Page, layout: GivenLayout, fill: RegionFiller) -> bytes:
    """`fill` gets each region's element and its lines' elements, and may use bare tags."""

    def place(points: Points) -> Points:
        matrix = np.reshape(layout.to_file, (3, 2))
        moved = np.array(within(page, points)) @ matrix[:2] + matrix[2]
        return tuple((x, y) for x, y in moved.round().astype(int).tolist())

    with naming(layout.path):
        root, prefixes = read_xml(layout.path)
        sheet = [part for part in root.iter() if local_name(part) == "Page"][layout.page_index]
        regions = text_regions(sheet)
        if [len(lines) for _, lines in regions] != [len(region.lines) for region in layout.regions]:
            raise ValueError("it has changed while its page was read")
    for (element, lines), region in zip(regions, regions_of(page), strict=True):
        fill(element, lines, region, place)
    _spell_namespaces(root, prefixes)
    return serialise(root)


def replace_children(
    parent: Element, old: tuple[str, ...], new: Element, after: tuple[str, ...]
) -> None:
    """The children of `new` take the place of those named in `old`, behind those in `after`."""
    parent[:] = [child for child in parent if local_name(child) not in old]
    at = max((at + 1 for at, child in enumerate(parent) if local_name(child) in after), default=0)
    parent[at:at] = list(new)


def _spell_namespaces(root: Element, prefixes: dict[str, str]) -> None:
    """ElementTree would make up prefixes, and eScriptorium needs the default namespace."""
    own = root.tag.partition("}")[0][1:] if "}" in root.tag else ""
    used = {"http://www.w3.org/XML/1998/namespace": "xml", own: prefixes.get(own, "")}

    def spelt(name: str, default: str) -> str:
        uri, _, local = name[1:].partition("}") if name[0] == "{" else (default, "", name)
        if uri and uri not in used:
            wanted = prefixes.get(uri)
            used[uri] = wanted if wanted and wanted not in used.values() else f"ns{len(used)}"
        return f"{used[uri]}:{local}" if uri and used[uri] else local

    for element in filter(local_name, root.iter()):
        element.tag = spelt(element.tag, own)
        element.attrib = {spelt(name, ""): value for name, value in element.attrib.items()}
    declared = {f"xmlns:{p}".rstrip(":"): uri for uri, p in used.items() if uri and p != "xml"}
    root.attrib = declared | root.attrib
