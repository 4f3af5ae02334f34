"""Puts new text into the ALTO or PAGE file that gave a page's lines, and changes nothing else."""

from collections.abc import Callable

import numpy as np

from hwrc._formats.layouts.elements import local_name, read_xml, text_regions
from hwrc._formats.layouts.model import Layout
from hwrc._formats.layouts.naming import NamedRegion, regions_of, within
from hwrc._formats.markup import Element, serialise
from hwrc._results import Page, Points
from hwrc._runtime.checks import naming

Placer = Callable[[Points], Points]  # It takes the page's points to the file's coordinates.
RegionFiller = Callable[[Element, list[Element], NamedRegion, Placer], None]


def refilled(page: Page, layout: Layout, fill: RegionFiller) -> bytes:
    """`fill` gets each region's element and its lines' elements, and may use bare tags."""

    def place(points: Points) -> Points:
        matrix = np.asarray(layout.to_file)
        moved = np.array(within(page, points)) @ matrix[:2] + matrix[2]
        return tuple((x, y) for x, y in moved.round().astype(int).tolist())

    with naming(layout.path):
        root = read_xml(layout.path)
        sheet = [part for part in root.iter() if local_name(part) == "Page"][layout.index]
        regions = text_regions(sheet)
        owners = [number for number, (_, lines) in enumerate(regions) for _ in lines]
        if len(regions) != len(layout.regions) or owners != [x.region for x in layout.lines]:
            raise ValueError("it has changed while its page was read")
    for (element, lines), region in zip(regions, regions_of(page), strict=True):
        fill(element, lines, region, place)
    return serialise(root)


def replace_children(
    parent: Element, old: tuple[str, ...], new: Element, after: tuple[str, ...]
) -> None:
    """The children of `new` take the place of those named in `old`, behind those in `after`."""
    parent[:] = [child for child in parent if local_name(child) not in old]
    at = max((at + 1 for at, child in enumerate(parent) if local_name(child) in after), default=0)
    parent[at:at] = list(new)
