"""The text lines of ALTO and PAGE files."""

import contextlib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from hwrc import _core
from hwrc._checks import naming
from hwrc._datasets.outline import Frame, Outline, Points
from hwrc._datasets.sample import Sample, clean_label
from hwrc._files.atomic import StrPath
from hwrc._files.text import decode_text, read_bytes
from hwrc._images.pictures import IMAGE_SUFFIXES, Picture


@dataclass(frozen=True, eq=False)
class TextLine:
    text: str  # Empty if it is not transcribed.
    polygon: Points | None  # None if it is missing or malformed.
    baseline: Points | None
    kind: str  # Its tag in the editor, such as "InterlinearLine".
    x_height: float | None = None  # It is the height of the small letters.


@dataclass(frozen=True)
class Layout:
    path: Path
    image_name: str
    # This is the page's size in the file's units, or zeros if the file does not say.
    size: tuple[float, float]
    lines: list[TextLine]
    complete: bool = False  # Whether the file promises that no writing lacks a line.

    @property
    def frame(self) -> Frame:
        sides = [np.ptp(line.polygon, axis=0) for line in self.lines if line.polygon is not None]
        across, down = sum(sides, np.zeros(2))
        return Frame(self.path, self.size, level=bool(across >= down))

    def regions(self, picture: Picture) -> tuple[Picture, list[_core.Region]]:
        """The view of the picture in which the lines are level, and their regions in it."""
        frame = self.frame
        view = frame.view(picture)
        polygons = [line.polygon for line in self.lines if line.polygon is not None]
        return view, [Outline(frame, polygon).region(view) for polygon in polygons]

    def faults(self) -> Iterator[tuple[TextLine, str]]:
        """The lines that cannot be read, each with a message."""
        for number, line in enumerate(self.lines, 1):
            if line.polygon is None:
                yield line, f"{self._origin(number)}: its outline is missing or malformed"

    def samples(self) -> list[Sample]:
        image, frame = self.image(), self.frame
        return [
            Sample(self._origin(n), image, line.text, str(self.path), Outline(frame, line.polygon))
            for n, line in enumerate(self.lines, 1)
            if line.text and line.polygon is not None
        ]

    def image(self) -> Path:
        """The path that the file gives, from its folder or the one above. Failing that, the
        image's name alone, and then the file's own name with an image's suffix."""
        given = Path(self.image_name.replace("\\", "/").removeprefix("file://"))
        suffixes = (case for suffix in sorted(IMAGE_SUFFIXES) for case in (suffix, suffix.upper()))
        folders = self.path.parent, self.path.absolute().parent.parent
        candidates = [folder / given for folder in folders]
        names = [given.name, *(self.path.stem + suffix for suffix in suffixes)]
        candidates += [folder / name for folder in folders for name in names]
        for path in candidates:
            with contextlib.suppress(OSError):  # A URL can be too long for a path.
                if path.is_file():
                    return path
        return self.path.parent / (given.name or self.path.stem)

    def _origin(self, number: int) -> str:
        return f"{self.path}, text line {number}"


def is_layout(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(re.search(rb"[<:](alto|PcGts)\b", file.read(4096).replace(b"\0", b"")))


def read_layout(path: StrPath) -> Layout:
    with naming(path):
        data = read_bytes(path)
        declared = re.match(rb"<\?xml[^>]*encoding=.(?!(?i:utf))([\w-]+)", data)
        try:
            text = data.decode(declared[1].decode()) if declared else decode_text(data)
            root = ElementTree.fromstring(text.lstrip())
        except (ElementTree.ParseError, LookupError) as error:
            raise ValueError(f"not well-formed XML: {error}") from None
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
        pages = list(root.iter("Page"))
        if root.tag not in ("alto", "PcGts") or len(pages) != 1:
            raise ValueError("expected an ALTO or PAGE file of one page")
        return (_alto if root.tag == "alto" else _page)(Path(path), root, pages[0])


def _alto(path: Path, root: Element, page: Element) -> Layout:
    tags = {tag.get("ID"): tag.get("LABEL", "") for tag in root.iter("OtherTag")}
    lines = [
        TextLine(
            _alto_text(line),
            _alto_polygon(line),
            _points(line.get("BASELINE", "")),
            tags.get(line.get("TAGREFS"), ""),
        )
        for line in page.iter("TextLine")
    ]
    size = float(page.get("WIDTH", 0)), float(page.get("HEIGHT", 0))
    if not all(size) and root.findtext(".//MeasurementUnit", "pixel").strip() != "pixel":
        raise ValueError("its unit is not pixels, and its Page has no WIDTH and HEIGHT to scale by")
    return Layout(path, root.findtext(".//fileName", "").strip(), size, lines)


def _alto_text(line: Element) -> str:
    parts = (
        " " * (part.tag == "String") + part.get("CONTENT", "")
        for part in line
        if part.tag in ("String", "HYP")
    )
    return clean_label("".join(parts))


def _alto_polygon(line: Element) -> Points | None:
    shape = line.find("Shape/Polygon")
    if shape is not None and (polygon := _points(shape.get("POINTS", ""))) is not None:
        return polygon
    box = _points(" ".join(line.get(name, "") for name in ("HPOS", "VPOS", "WIDTH", "HEIGHT")))
    return None if box is None else box.cumsum(axis=0)  # A corner and a size, to two corners.


def _page(path: Path, root: Element, page: Element) -> Layout:
    order = {ref.get("regionRef"): _index(ref) for ref in page.iter("RegionRefIndexed")}
    lines = [
        TextLine(
            _page_text(line),
            _child_points(line, "Coords"),
            _child_points(line, "Baseline"),
            " ".join(re.findall(r"type:([^;}]*)", line.get("custom", ""))),
            _x_height(line),
        )
        for _, line in sorted(_ranked_lines(page, order), key=lambda ranked: ranked[0])
    ]
    size = float(page.get("imageWidth", 0)), float(page.get("imageHeight", 0))
    complete = "complete:true" in page.get("custom", "")
    return Layout(path, page.get("imageFilename", ""), size, lines, complete)


def _x_height(line: Element) -> float | None:
    style = line.find("TextStyle")
    given = "" if style is None else style.get("xHeight", "")
    return float(given) or None if given.isdecimal() else None


def _ranked_lines(page: Element, order: dict[str | None, float]) -> Iterator[tuple[float, Element]]:
    """Each line, with the place in the reading order of the nearest region or table round it."""
    waiting = [(math.inf, page)]
    while waiting:
        rank, element = waiting.pop()
        if element.tag == "TextLine":
            yield rank, element
        else:
            waiting += [(order.get(child.get("id"), rank), child) for child in element[::-1]]


def _page_text(line: Element) -> str:
    return clean_label(_reading(line) or " ".join(map(_reading, line.findall("Word"))))


def _reading(element: Element) -> str:
    """PAGE makes the reading with the lowest index the main one."""
    readings = element.findall("TextEquiv")
    return min(readings, key=_index).findtext("Unicode", "") if readings else ""


def _index(element: Element) -> float:
    try:
        return int(element.get("index", ""))
    except ValueError:
        return math.inf


def _child_points(line: Element, tag: str) -> Points | None:
    child = line.find(tag)
    if child is None:
        return None
    # Before 2013, PAGE had an element for each point.
    listed = " ".join(f"{point.get('x')},{point.get('y')}" for point in child.findall("Point"))
    return _points(child.get("points", listed))


def _points(text: str) -> Points | None:
    try:
        points = np.array(text.replace(",", " ").split(), float).reshape(-1, 2)
    except ValueError:
        return None
    return points if len(points) >= 2 and np.isfinite(points).all() else None
