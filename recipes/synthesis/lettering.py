"""Writes a text in a font as a hand would: no letter comes out twice the same."""

from collections.abc import Callable, Sequence

import cv2
import numpy as np
from numpy.random import Generator

from synthesis.faces import SIZE, Face, Glyph
from synthesis.marks import checkbox, cross_out, draw_comb
from synthesis.pens import Image, inked, waves

_BASELINE = int(3.2 * SIZE)
_HEIGHT = int(5.4 * SIZE)
_MARGIN = 3 * SIZE
_EMPTY_BOXES = 5  # At most so many follow the last character in a form's field.


def _stroke(points: np.ndarray, advance: float) -> Glyph:
    """A glyph of one stroke. The points are in x-heights, from the pen's place on the baseline."""
    pixels = (SIZE * points).round().astype(np.int32)
    left, top = pixels.min(axis=0) - 3
    image = np.zeros(np.ptp(pixels, axis=0)[::-1] + 7, np.uint8)
    cv2.polylines(image, [pixels - np.array([left, top], np.int32)], False, 255, 2, cv2.LINE_AA)
    return Glyph(image, image, left, top, SIZE * advance)


def _underscore(rng: Generator) -> Glyph:
    """People write it on the baseline, often short and with gaps beside it. Fonts do not."""
    length, gap, depth = rng.uniform(0.45, 1.5), rng.uniform(0.05, 0.4), rng.normal(0.04, 0.1)
    ends = [[gap, depth], [gap + length, depth + rng.normal(0, 0.06)]]
    return _stroke(np.array(ends), length + 2 * gap)


def _bullet(rng: Generator) -> Glyph:
    """A dot that is filled in with a spiral, or a small ring."""
    radius, turns = rng.uniform(0.07, 0.26), np.linspace(0, 1, 50)
    radii = radius * (turns if rng.random() < 0.75 else np.ones(50))
    spiral = radii[:, None] * np.column_stack([np.cos(20 * turns), np.sin(20 * turns)])
    return _stroke(spiral + [radius + 0.1, -rng.uniform(0.35, 0.9)], 2 * radius + 0.2)


def _checkbox(rng: Generator, is_ticked: bool) -> Glyph:
    side = SIZE * rng.uniform(1, 2)
    image = checkbox(side, 2, is_ticked, rng)
    return Glyph(image, image, 0, int(0.15 * SIZE - 1.25 * side), 1.4 * side)


_DRAWN_SIGNS: dict[str, Callable[[Generator], Glyph]] = {"_": _underscore, "•": _bullet}
_CHECKBOXES = "☐☒"


def write(
    text: str,
    faces: Sequence[Face],
    rng: Generator,
    crossed_out: range = range(0),
    in_boxes: bool = False,
) -> Image | None:
    """Ink from 0 to 1. The first face is the main one: the others lend it letters, so that hands
    come about that no font has. None if they all lack a character.

    `crossed_out` has the places in the text of the characters to strike through. With
    `in_boxes`, each character stands in a box of a form.
    """
    main = faces[0]
    with_pen = not main.printed and rng.random() < 0.7
    letters = _choose_letters(text, faces, with_pen, rng)
    if letters is None:
        return None
    cell = SIZE * rng.uniform(1.7, 3.1) if in_boxes else 0
    image, places = _set(letters, main, with_pen, cell, rng)
    if crossed_out:
        ends = [(places[at], _BASELINE - SIZE / 2) for at in (crossed_out.start, crossed_out.stop)]
        cross_out(image, np.array(ends), SIZE, 2, rng)
    # A crop may hold the whole field, or only the letters, with the walls between them.
    close_bounds = cv2.boundingRect(image) if in_boxes and rng.random() < 0.5 else None
    if in_boxes:
        walls = _MARGIN + cell * np.arange(len(letters) + 1 + rng.integers(_EMPTY_BOXES + 1))
        draw_comb(image, walls.tolist(), _BASELINE, SIZE, rng)
    elif not main.printed:
        image = _warp(image, rng)
    left, top, width, height = close_bounds or cv2.boundingRect(image)
    above, below, beside = rng.integers(4, 14, 3)
    rows = slice(max(0, top - above), top + height + below)
    ink = image[rows, max(0, left - beside) : left + width + beside].astype(np.float32) / 255
    return inked(ink, SIZE, rng) if with_pen else ink


def _choose_letters(
    text: str, faces: Sequence[Face], with_pen: bool, rng: Generator
) -> list[tuple[Glyph, float] | None] | None:
    """Each character's glyph and its scale. None stands for a space."""
    main = faces[0]
    lending = rng.choice([0, 0.3, 0.6]) if with_pen else 0
    lenders = {
        c: faces[int(rng.integers(len(faces)))] for c in sorted(set(text)) if rng.random() < lending
    }
    small_capitals = text.isupper() and rng.random() < 0.3
    letters: list[tuple[Glyph, float] | None] = []
    for before, character in zip(" " + text, text, strict=False):
        if character == " ":
            letters.append(None)
            continue
        scale = rng.uniform(0.68, 0.8) if small_capitals and before.isalpha() else 1
        if character in _CHECKBOXES:
            letters.append((_checkbox(rng, character == "☒"), 1))
            continue
        if character == "s" and main.joined and text.count("ss") == 1 and rng.random() < 0.2:
            character = "ſ" if before != "s" and main.glyph("ſ") else "s"
        choices = (face.glyph(character) for face in (lenders.get(character, main), *faces))
        drawn = _DRAWN_SIGNS.get(character) if not main.printed else None
        glyph = drawn(rng) if drawn else next(filter(None, choices), None)
        if glyph is None:
            return None
        letters.append((glyph, scale))
    return letters


def _set(
    letters: list[tuple[Glyph, float] | None],
    face: Face,
    with_pen: bool,
    cell: float,
    rng: Generator,
) -> tuple[np.ndarray, list[float]]:
    """Sets the letters side by side. Unjoined ones each get a size, a tilt and a place.
    Unless `cell` is 0, each stands in the middle of a cell of that width.

    Returns the image, and the x at which each character begins.
    """
    wobble = 0 if face.printed else rng.uniform(0.3, 1) * (0.3 if face.joined else 1)
    tracking = 0 if face.joined else SIZE * rng.choice([0, 0, 0.1, 0.3]) * rng.uniform(-0.5, 1.5)
    space = SIZE * rng.uniform(0.55, 1.5) + 2 * max(0, tracking)
    reach = sum(letter[0].advance + abs(tracking) if letter else 1.4 * space for letter in letters)
    reach = max(reach, cell * (len(letters) + _EMPTY_BOXES))
    image = np.zeros((_HEIGHT, int(1.3 * reach) + 2 * _MARGIN), np.uint8)
    x, places = float(_MARGIN), list[float]()
    for letter, noise in zip(letters, wobble * rng.standard_normal((len(letters), 6)), strict=True):
        if cell:
            x = _MARGIN + cell * (len(places) + 0.5) - (letter[0].advance / 2 if letter else 0)
        places.append(x)
        if letter is None:
            x += space * rng.uniform(0.75, 1.3)
            continue
        glyph, scale = letter
        wide, tall = scale * np.exp(0.09 * noise[:2])
        linear = np.array([[wide, 0.09 * noise[2]], [0.06 * noise[3], tall]])
        left = max(0, int(x) + glyph.left - SIZE)
        patch = image[:, left : left + glyph.shape.shape[1] + 2 * SIZE]
        corner = linear @ [glyph.left, glyph.top] + [x - left, _BASELINE + 0.06 * SIZE * noise[4]]
        if patch.size:
            source = glyph.trace if with_pen else glyph.shape
            drawn = cv2.warpAffine(source, np.column_stack([linear, corner]), patch.shape[::-1])
            np.maximum(patch, drawn, out=patch)
        x += glyph.advance * wide + tracking + 0.05 * SIZE * noise[5]
    return image[:, : int(x + _EMPTY_BOXES * cell) + _MARGIN], places


def _warp(image: np.ndarray, rng: Generator) -> np.ndarray:
    """Bends the line smoothly, so that joins hold. Width, height and slant drift from letter to
    letter, and loops above and below the small letters get a length of their own."""
    haste = rng.uniform(0.3, 1)
    stretch = np.exp(rng.normal(0.05, 0.17))
    shape = _HEIGHT, int(image.shape[1] * stretch)

    def drift(letters: float) -> Image:
        return waves(rng, (1, shape[1]), letters * SIZE)

    ys = np.arange(_HEIGHT, dtype=np.float32)[:, None] - (_BASELINE - SIZE / 2)
    core = ys.clip(-SIZE / 2, SIZE / 2)
    ys = core + (ys - core) * np.float32(np.exp(rng.normal(-0.05, 0.22)))
    pace = np.exp(0.25 * haste * drift(0.8)).cumsum(axis=1)
    map_x = pace * (image.shape[1] / pace[0, -1])
    map_x = map_x + ys * (rng.normal(0.08, 0.2) + 0.1 * haste * drift(1.5))
    map_y = ys * np.exp(0.14 * haste * drift(1)) + (_BASELINE - SIZE / 2 + 0.1 * SIZE * drift(4))
    tremor = 0.075 * SIZE * haste
    map_x += tremor * waves(rng, shape, 0.6 * SIZE)
    map_y += tremor * waves(rng, shape, 0.6 * SIZE)
    return cv2.remap(image, map_x.astype(np.float32), map_y.astype(np.float32), cv2.INTER_LINEAR)
