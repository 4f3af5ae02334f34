"""The text lines of ALTO and PAGE files."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from hwrc import _core
from hwrc._checks import naming
from hwrc._datasets.sample import Sample, clean_label
from hwrc._files import StrPath
from hwrc._pictures import IMAGE_SUFFIXES, Picture
from hwrc._textfiles import decode_text, read_bytes

Polygon = NDArray[np.float64]  # [N, 2]


@dataclass(frozen=True)
class Layout:
    path: Path
    image_name: str
    size: tuple[float, float]  # Of the page, in the file's units. Zeros if it does not say.
    lines: list[tuple[Polygon, str]]

    def regions(self, picture: Picture) -> list[_core.Region]:
        return [self._region(polygon, picture) for polygon, _ in self.lines]

    def samples(self) -> list[Sample]:
        image = self._image()
        return [
            Sample(
                f"{self.path}, text line {n}",
                image,
                text,
                str(self.path),
                partial(self._region, polygon),
            )
            for n, (polygon, text) in enumerate(self.lines, 1)
            if text
        ]

    def _image(self) -> Path:
        name = Path(self.image_name.replace("\\", "/")).name or self.path.stem
        folders = self.path.parent, self.path.absolute().parent.parent
        names = [
            name,
            *(self.path.stem + case for s in sorted(IMAGE_SUFFIXES) for case in (s, s.upper())),
        ]
        candidates = (folder / name for folder in folders for name in names)
        return next((path for path in candidates if path.is_file()), self.path.parent / name)

    def _region(self, polygon: Polygon, picture: Picture) -> _core.Region:
        sides = np.array([picture.width, picture.height])
        scale = sides / self.size if all(self.size) else np.ones(2)
        if not 0.95 < scale[0] / scale[1] < 1.05:
            raise ValueError(
                f"{self.path} describes a page of {self.size[0]:g} x {self.size[1]:g}, but the "
                f"upright image is {picture.width} x {picture.height}"
            )
        return _polygon_region((polygon * scale).clip(0, sides))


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
    lines = []
    for line in page.iter("TextLine"):
        shape = line.find("Shape/Polygon")
        if shape is not None:
            polygon = _points(shape.get("POINTS", ""))
        else:
            corner, size = _points(
                " ".join(line.get(k, "") for k in ("HPOS", "VPOS", "WIDTH", "HEIGHT"))
            )
            polygon = np.array([corner, corner + size])
        parts = (
            " " * (p.tag == "String") + p.get("CONTENT", "")
            for p in line
            if p.tag in ("String", "HYP")
        )
        lines.append((polygon, clean_label("".join(parts))))
    size = float(page.get("WIDTH", 0)), float(page.get("HEIGHT", 0))
    if not all(size) and root.findtext(".//MeasurementUnit", "pixel").strip() != "pixel":
        raise ValueError("its unit is not pixels, and its Page has no WIDTH and HEIGHT to scale by")
    return Layout(path, root.findtext(".//fileName", "").strip(), size, lines)


def _page(path: Path, root: Element, page: Element) -> Layout:
    order = {
        ref.get("regionRef"): int(ref.get("index", 0)) for ref in page.iter("RegionRefIndexed")
    }
    lines = []
    for region in sorted(page.iter("TextRegion"), key=lambda r: order.get(r.get("id"), len(order))):
        for line in region.findall("TextLine"):
            outline = line.find("Coords")
            polygon = _points("" if outline is None else outline.get("points", ""))
            words = " ".join(word.text or "" for word in line.findall("Word/TextEquiv[1]/Unicode"))
            lines.append((polygon, clean_label(line.findtext("TextEquiv/Unicode") or words)))
    size = float(page.get("imageWidth", 0)), float(page.get("imageHeight", 0))
    return Layout(path, page.get("imageFilename", ""), size, lines)


def _points(text: str) -> Polygon:
    numbers = np.array(text.replace(",", " ").split(), float)
    if len(numbers) < 4 or len(numbers) % 2 or not np.isfinite(numbers).all():
        raise ValueError(f"a text line's outline is missing or malformed: '{text[:60]}'")
    return numbers.reshape(-1, 2)


def _polygon_region(polygon: Polygon) -> _core.Region:
    """Its box, and its highest and lowest edge in every other column."""
    left, top = polygon.min(axis=0)
    right, bottom = np.maximum(polygon.max(axis=0), [left + 1, top + 1])
    if len(polygon) < 3:
        return _core.Region((left, top, right, bottom))
    count = max(1, int(right - left) // 2)
    xs = left + (np.arange(count) + 0.5) * (right - left) / count
    upper, lower = np.full(count, bottom), np.full(count, top)
    for a, b in zip(polygon, np.roll(polygon, 1, axis=0), strict=True):
        (x0, y0), (x1, y1) = (a, b) if a[0] < b[0] else (b, a)
        part = slice(*np.searchsorted(xs, [x0, x1]))
        ys = np.interp(xs[part], [x0, x1], [y0, y1])
        upper[part], lower[part] = np.minimum(upper[part], ys), np.maximum(lower[part], ys)
    return _core.Region((left, top, right, bottom), upper.tolist(), lower.tolist())
