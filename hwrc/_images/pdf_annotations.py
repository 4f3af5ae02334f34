"""Draws the annotations that viewers show and PDFium does not, as people black out words with them.

Those are lines and polygons that have no appearance stream of their own.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from PIL import Image, ImageDraw

_HIDDEN = 0b10
_POINTS = {"/Line": "/L", "/PolyLine": "/Vertices", "/Polygon": "/Vertices"}


def with_annotations(
    grey: np.ndarray, page: Any, to_pixels: Callable[[float, float], tuple[int, int]], scale: float
) -> np.ndarray:
    """`page` is pikepdf's, and `grey` is its rendering at `scale` pixels for each of its units."""
    notes = [note for note in page.get("/Annots", ()) if _is_left_out(note)]
    if not notes:
        return grey
    image = Image.fromarray(grey).convert("RGB")
    draw = ImageDraw.Draw(image, "RGBA")
    for note in notes:
        values = list(map(float, note[_POINTS[str(note.Subtype)]]))
        points = list(map(to_pixels, values[::2], values[1::2]))
        opacity = float(note.get("/CA", 1))
        if note.Subtype == "/Polygon":
            points.append(points[0])
            if fill := _colour(note.get("/IC", ()), opacity):
                draw.polygon(points, fill)
        width = float(note.get("/BS", {}).get("/W", note.get("/Border", (0, 0, 1))[2]))
        if width and (stroke := _colour(note.get("/C", (0,)), opacity)):
            draw.line(points, stroke, max(1, round(width * scale)), "curve")
    return np.asarray(image.convert("L"))


def _is_left_out(note: Any) -> bool:
    key = _POINTS.get(str(note.get("/Subtype"))) if hasattr(note, "keys") else None
    has_points = key is not None and len(note.get(key, ())) >= 4
    return has_points and "/AP" not in note and not int(note.get("/F", 0)) & _HIDDEN


def _colour(parts: Any, opacity: float) -> tuple[int, ...] | None:
    """PDF gives grey, RGB or CMYK, or nothing for no colour."""
    values = list(map(float, parts))
    if len(values) == 4:
        values = [(1 - ink) * (1 - values[3]) for ink in values[:3]]
    return tuple(round(255 * v) for v in [*(3 * values)[:3], opacity]) if values else None
