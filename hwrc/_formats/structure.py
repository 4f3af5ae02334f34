"""A page's regions and lines with their ids, as ALTO and PAGE need them."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import NamedTuple

from hwrc._formats.markup import unchecked_mark
from hwrc._results import (
    DetailedPage,
    GivenLayout,
    GivenLine,
    Line,
    Page,
    Points,
    blocks_of,
    box_of,
    box_round,
    corners,
)


class NamedLine(NamedTuple):
    id: str
    line: Line
    is_given: bool = False  # It is in the layout file already.

    @property
    def word_ids(self) -> list[str]:
        ids = [f"{self.id}w{number}" for number in range(1, len(self.line.words) + 1)]
        if self.is_given and ids:  # Its own id has to stay, so the first word carries the mark.
            ids[0] += unchecked_mark(self.line)
        return ids


class NamedRegion(NamedTuple):
    id: str
    polygon: Points
    lines: list[NamedLine]


def layout_of(page: Page) -> GivenLayout | None:
    return page.layout if isinstance(page, DetailedPage) else None


def regions_of(page: Page, prefix: str = "") -> list[NamedRegion]:
    """If a layout file gave the lines, all of its regions and lines are there, even empty ones."""
    layout = layout_of(page)
    given = layout.regions if layout else ()
    taken = {region.id for region in given} | {line.id for r in given for line in r.lines}
    region_ids, line_ids = _new_ids(f"{prefix}r", taken), _new_ids(f"{prefix}l", taken)

    def new(line: Line) -> NamedLine:
        return NamedLine(next(line_ids) + unchecked_mark(line), line)

    if not isinstance(page, DetailedPage) or not layout:
        return [
            NamedRegion(next(region_ids), corners(box_round(lines)), list(map(new, lines)))
            for lines in blocks_of(page)
        ]
    read: dict[tuple[int, int | None], list[Line]] = {}
    for origin, line in zip(page.origins, page.lines, strict=True):
        read.setdefault(origin, []).append(line)
    regions = []
    for number, region in enumerate(given):
        lines = [
            NamedLine(
                prefix + line.id if line.id else next(line_ids),
                _placed(line, read.get((number, at))),
                True,
            )
            for at, line in enumerate(region.lines)
        ]
        lines += map(new, read.get((number, None), ()))
        polygon = region.polygon or corners(
            box_round([each.line for each in lines]) if lines else (0, 0, 0, 0)
        )
        regions.append(
            NamedRegion(prefix + region.id if region.id else next(region_ids), polygon, lines)
        )
    return regions


def within(page: Page, points: Points) -> Points:
    """A box ends one past its last pixel, but other programs take a point for a pixel's index."""
    return tuple(
        (min(max(x, 0), page.width - 1), min(max(y, 0), page.height - 1)) for x, y in points
    )


def _new_ids(prefix: str, taken: set[str]) -> Iterator[str]:
    stems = {name.partition("_read")[0] for name in taken}
    return (name for number in itertools.count(1) if (name := f"{prefix}{number}") not in stems)


def _placed(given: GivenLine, read: list[Line] | None) -> Line:
    line = read[0] if read else Line("", box_of(given.polygon or ((0, 0),)), 0.0, ())
    return dataclasses.replace(
        line, polygon=given.polygon, baseline=given.baseline or line.baseline
    )
