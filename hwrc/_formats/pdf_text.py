"""The layer of invisible words on a PDF's page."""

import dataclasses
from typing import Any

import numpy as np
from rapidfuzz import fuzz

from hwrc._formats.pdf_font import ASCENT, DESCENT, GLYPH_WIDTH, InvisibleFont
from hwrc._formats.pdf_images import Placed, numbers
from hwrc._images.pdf import PageText
from hwrc._results import Line, Page, Word, axes_at, corners, in_other_order, rotation_on

# All text is set level, as Poppler breaks a slanted word into letters. Where the writing slopes by
# more degrees than this, its words climb in steps.
_LEVEL = 10
_SAME_WORD = 70  # Per cent. Two programs' readings of one word are at least so much alike.


def add_text(
    document: Any, placed: Placed, page: Page, font: InvisibleFont, present: PageText | None
) -> None:
    """`present` is the text that the page has already."""
    import pikepdf

    commands = []
    for line in page.lines:
        rotation = rotation_on(page, line)
        axes = _axes(square := 90 * round(rotation / 90))
        slanted = _axes(rotation) if abs(rotation - square) >= _LEVEL else None
        # A viewer expects glyphs as they stand on the page, and works out their logical order.
        shown = in_other_order(line).words
        words = tuple(w for w in shown if not (present and _is_present(w, placed, present)))
        commands += _words(dataclasses.replace(line, words=words), axes, slanted, font)
    if not commands:
        return
    # Rendering mode 3 neither fills nor strokes.
    start = f"q {numbers(placed.from_pixels)} cm BT 3 Tr /{font.name} 1 Tf"
    placed.page.add_resource(font.object, pikepdf.Name.Font, pikepdf.Name(f"/{font.name}"))
    # It comes first, so that no state that the page's own drawing leaves behind can move it.
    layer = document.make_stream("\n".join([start, *commands, "ET Q\n"]).encode())
    placed.page.contents_add(layer, prepend=True)


def _is_present(word: Word, placed: Placed, present: PageText) -> bool:
    """Visible text is right whatever we read. Another program's invisible text may be nonsense."""
    box = np.array(corners(word.box)) @ placed.from_pixels[:2] + placed.from_pixels[2]
    low, high = box.min(axis=0), box.max(axis=0)
    if any(
        (field[:2] <= box.mean(axis=0)).all() and (box.mean(axis=0) <= field[2:]).all()
        for field in present.fields
    ):
        return True
    centres = (present.boxes[:, :2] + present.boxes[:, 2:]) / 2
    across = (low <= centres) & (centres <= high)
    overlaps = (low <= present.boxes[:, 2:]) & (present.boxes[:, :2] <= high)
    held = np.flatnonzero(across.any(axis=1) & overlaps.all(axis=1))
    if 3 * present.is_visible[held].sum() >= len(word.text):
        return True
    text = "".join(present.characters[at] for at in held)
    return bool(text) and fuzz.ratio(text.casefold(), word.text.casefold()) >= _SAME_WORD


def _axes(degrees: float) -> np.ndarray:
    """Along writing at this angle, and up, in the image."""
    along, down = axes_at(degrees)
    return np.array([along, -down])


def _words(
    line: Line, axes: np.ndarray, slanted: np.ndarray | None, font: InvisibleFont
) -> list[str]:
    """Each word is stretched over its box. All have one height, so that they stay one line."""
    if not line.words:
        return []
    spans = np.array([corners(word.box) for word in line.words]) @ axes.T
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
