"""A page's regions and lines with their ids, as ALTO and PAGE need them."""

import dataclasses
import itertools
import re
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hwrc._files.text import clean_label
from hwrc._formats.layouts import model
from hwrc._formats.layouts.model import Layout, TextLine
from hwrc._formats.markup import legal
from hwrc._results import (
    DetailedPage,
    Line,
    Page,
    Points,
    TranscribedPage,
    blocks_of,
    box_of,
    box_round,
    corners,
)


class NamedLine(NamedTuple):
    id: str
    line: Line
    # A line that is in the layout file already keeps its id, so its first word carries its mark.
    word_mark: str = ""

    @property
    def word_ids(self) -> list[str]:
        ids = [f"{self.id}w{number}" for number in range(1, len(self.line.words) + 1)]
        return [ids[0] + self.word_mark, *ids[1:]] if ids else []


class NamedRegion(NamedTuple):
    id: str
    polygon: Points
    lines: list[NamedLine]


def layout_of(page: Page) -> Layout | None:
    return page.layout if isinstance(page, DetailedPage) else None


def regions_of(page: Page, prefix: str = "") -> list[NamedRegion]:
    """If a layout file gave the lines, all of its regions and lines are there, even empty ones."""
    layout = layout_of(page)
    taken = (
        {part.id for parts in (layout.regions, layout.lines) for part in parts} if layout else set()
    )
    region_ids, line_ids = _new_ids(f"{prefix}r", taken), _new_ids(f"{prefix}l", taken)

    def mark(line: Line) -> str:
        return "" if isinstance(page, TranscribedPage) else unchecked_mark(line)

    def new(line: Line) -> NamedLine:
        return NamedLine(next(line_ids) + mark(line), line)

    if not isinstance(page, DetailedPage) or not layout:
        return [
            NamedRegion(next(region_ids), corners(box_round(lines)), list(map(new, lines)))
            for lines in blocks_of(page)
        ]
    read: dict[tuple[int, int | None], list[Line]] = {}
    for origin, line in zip(page.origins, page.lines, strict=True):
        read.setdefault(origin, []).append(line)
    given: list[list[NamedLine]] = [[] for _ in layout.regions]
    for at, known in enumerate(layout.lines):
        name = prefix + known.id if known.id else next(line_ids)
        line = _placed(known, read.get((known.region, at)))
        given[known.region].append(NamedLine(name, line, mark(line)))
    regions = []
    for number, (region, lines) in enumerate(zip(layout.regions, given, strict=True)):
        lines += map(new, read.get((number, None), ()))
        polygon = whole_pixels(region.polygon) or corners(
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


def whole_pixels(points: model.Points | None) -> Points:
    return () if points is None else tuple((x, y) for x, y in points.astype(int).tolist())


def _placed(given: TextLine, read: list[Line] | None) -> Line:
    polygon, baseline = whole_pixels(given.polygon), whole_pixels(given.baseline)
    line = read[0] if read else Line("", box_of(polygon or ((0, 0),)), 0.0, ())
    return dataclasses.replace(line, polygon=polygon, baseline=baseline or line.baseline)


def unchecked_mark(line: Line) -> str:
    """An id's ending, which tells later whether the text is still hwrc's own reading.

    It is a checksum of the text. Ids are the one thing that every editor keeps. A line that a
    person has checked has a confidence of 1, and no mark.
    """
    return _mark(legal(line.text)) if line.text and line.confidence < 1 else ""


def is_unchecked(text: str, ids: Iterable[str]) -> bool:
    mark = _mark(text)
    return any(name.endswith(mark) for name in ids)


def has_marks(ids: Iterable[str]) -> bool:
    return any(re.search("_read[0-9a-f]{8}$", name) for name in ids)


def _mark(text: str) -> str:
    return f"_read{zlib.crc32(clean_label(text).encode(errors='replace')):08x}"
