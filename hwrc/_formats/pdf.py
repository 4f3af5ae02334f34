"""Searchable PDF: each scan as it is, under a layer of invisible words."""

import contextlib
import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hwrc._checks import naming
from hwrc._extras import optional_module
from hwrc._formats.markup import SOFTWARE
from hwrc._formats.pdf_font import ASCENT, DESCENT, GLYPH_WIDTH, InvisibleFont
from hwrc._formats.pdf_scans import Placed, Scans, numbers
from hwrc._results import Line, Page, corners

# All text is set level, as Poppler breaks a slanted word into letters. Where the writing slopes by
# more degrees than this, its words climb in steps.
_LEVEL = 10


def to_pdf(pages: Sequence[Page]) -> bytes:
    """Each page's source is opened again, for its image."""
    pikepdf = optional_module("pikepdf", "pdf", "PDF output")
    document = pikepdf.new()
    font = InvisibleFont(document)
    file = io.BytesIO()
    with contextlib.ExitStack() as open_files:
        scans, source = None, None
        for page in pages:
            with naming(page.source):
                if scans is None or page.source != source:
                    scans = Scans(document, Path(page.source).read_bytes(), open_files)
                    source = page.source
                _add_text(document, scans.add_page(page), page, font)
        font.finish()
        document.docinfo["/Creator"] = SOFTWARE
        # Streams stay as they are stored, and the same pages give the same file.
        level = pikepdf.StreamDecodeLevel.none
        document.save(file, deterministic_id=True, stream_decode_level=level)
    return file.getvalue()


def _add_text(document: Any, placed: Placed, page: Page, font: InvisibleFont) -> None:
    import pikepdf

    quarters = round(page.rotation / 90)
    axes = _axes(90 * quarters)
    slanted = _axes(page.rotation) if abs(page.rotation - 90 * quarters) >= _LEVEL else None
    # Rendering mode 3 neither fills nor strokes.
    commands = [f"q {numbers(placed.from_pixels)} cm BT 3 Tr /{font.name} 1 Tf"]
    for line in page.lines:
        commands += _words(line, axes, slanted, font)
    commands.append("ET Q")

    sheet = placed.page
    sheet.add_resource(font.object, pikepdf.Name.Font, pikepdf.Name(f"/{font.name}"))
    # A source's own drawing may leave the coordinates changed.
    sheet.contents_add(document.make_stream(b"q\n"), prepend=True)
    sheet.contents_add(document.make_stream("\n".join(["\nQ", *commands]).encode()))
    # A viewer then shows the writing upright.
    sheet.Rotate = (placed.rotation + 90 * quarters) % 360


def _axes(degrees: float) -> np.ndarray:
    """Along writing at this angle, and up, in the image."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return np.array([[cos, -sin], [-sin, -cos]])


def _words(
    line: Line, axes: np.ndarray, slanted: np.ndarray | None, font: InvisibleFont
) -> list[str]:
    """Each word is stretched over its box. All have one height, so that they stay one line."""
    spans = np.array([corners(word.box) for word in line.words]) @ axes.T
    if len(spans) == 0:
        return []
    starts, ends = spans[..., 0].min(axis=1), spans[..., 0].max(axis=1)
    bottom, top = np.median(spans[..., 1].min(axis=1)), np.median(spans[..., 1].max(axis=1))
    bottoms = np.full(len(spans), bottom)
    if slanted is not None:
        if line.polygon:  # The boxes of slanted words are far too tall.
            bottom, top = np.percentile(np.array(line.polygon) @ slanted[1], [20, 80])
        bottoms = spans[..., 1].mean(axis=1) - (top - bottom) / 2
        # They overlap too, so neighbours part halfway.
        halfway = (ends[:-1] + starts[1:]) / 2
        starts[1:], ends[:-1] = np.maximum(starts[1:], halfway), np.minimum(ends[:-1], halfway)
    size = max(1.0, top - bottom) / (ASCENT + DESCENT)
    # A gap keeps two words apart for the readers that take no notice of the space.
    ends[:-1] = np.minimum(ends[:-1], starts[1:] - 0.2 * size)

    commands = []
    for word, start, end, foot in zip(line.words, starts, ends, bottoms, strict=True):
        stretch = max(1.0, end - start) / (GLYPH_WIDTH * max(1, len(word.text)))
        origin = np.array([start, foot + DESCENT * size]) @ axes
        matrix = np.vstack([stretch * axes[0], size * axes[1], origin])
        commands.append(f"{numbers(matrix)} Tm <{font.encode(word.text)}> Tj")
        if word is not line.words[-1]:
            matrix = np.vstack(
                [0.2 * size * axes[0], size * axes[1], origin + (end - start) * axes[0]]
            )
            commands.append(f"{numbers(matrix)} Tm <{font.encode(' ')}> Tj")
    return commands
