"""Generates labelled lines from fonts and running text, and draws IAM-OnDB's lines anew."""

import random
import re

import numpy as np
from corpus.labels import ALPHABET
from corpus.rows import encode_jpeg
from corpus.strokes import draw_pen_line

from synthesis.faces import SIZE, faces_of
from synthesis.lettering import write
from synthesis.marks import stamp
from synthesis.materials import Materials
from synthesis.pens import on_paper, small_print
from synthesis.phrases import Phrases

# These are shares of the lines. A label says nothing of a crossed-out word, a stamp or a box.
_CROSSED_OUT = 0.06
_STAMPED = 0.04
_IN_BOXES = 0.1  # Only the general model's lines have them.
_SMALL_PRINT = 0.6  # This one is of the printed lines.
_LATIN_IN_KURRENT = 0.12  # Kurrent hands write names and foreign words in Latin letters.

Line = tuple[str, bytes]  # These are its label and its JPEG file.


class LineGenerator:
    """The same seed gives the same lines, whatever was generated before."""

    def __init__(self, materials: Materials) -> None:
        self._chooser = random.Random()
        self._phrases = Phrases(materials.prose, self._chooser)
        self._faces, weights = faces_of(materials.fonts)
        pairs = list(zip(self._faces, weights, strict=True))
        copperplate = np.array([face.is_copperplate for face in self._faces], float)
        kurrent = np.array([face.is_kurrent for face in self._faces], float)
        self._weights = {
            "general": [weight * (not face.is_kurrent) for face, weight in pairs],
            # Old papers have some print too, in letterheads and forms.
            "old-english": (copperplate + [0.7 * face.printed for face in self._faces]).tolist(),
            "kurrent": (
                kurrent / max(1, kurrent.sum())
                + _LATIN_IN_KURRENT * copperplate / max(1, copperplate.sum())
            ).tolist(),
        }
        self._lenders = [face for face in self._faces if not (face.printed or face.only_capitals)]
        self._pen_lines = materials.pen_lines

    def from_fonts(self, count: int, seed: int, style: str = "general") -> list[Line]:
        """`style` is the name of the model that the lines are for."""
        if not any(self._weights[style]):
            raise ValueError(f"none of the fonts suits the style {style}")
        self._chooser.seed(seed)
        rng = np.random.default_rng(seed)
        lines: list[Line] = []
        while len(lines) < count:
            lines += filter(None, [self._attempt(style, rng)])
        return lines

    def from_strokes(self, count: int, seed: int) -> list[Line]:
        rng = np.random.default_rng(seed)
        chosen = (self._pen_lines[at] for at in rng.integers(len(self._pen_lines), size=count))
        return [(line.text, encode_jpeg(draw_pen_line(line, rng), 80)) for line in chosen]

    def _attempt(self, style: str, rng: np.random.Generator) -> Line | None:
        chooser, weights = self._chooser, self._weights[style]
        in_boxes = style == "general" and chooser.random() < _IN_BOXES
        text, unjoined = (self._phrases.field(), True) if in_boxes else self._phrases.draw(style)
        main = chooser.choices(self._faces, weights)[0]
        while main.joined and unjoined and (text.upper() == text or chooser.random() < 0.85):
            main = chooser.choices(self._faces, weights)[0]
        text = text.upper() if main.only_capitals else text
        if not ALPHABET.issuperset(text) or not any(map(str.isalnum, text)):
            return None
        written, crossed_out = text, range(0)
        if not (main.printed or in_boxes) and " " in text and chooser.random() < _CROSSED_OUT:
            at = chooser.choice([0, *(at + 1 for at, c in enumerate(text) if c == " ")])
            word = self._phrases.word().upper() if text.isupper() else self._phrases.word()
            written, crossed_out = f"{text[:at]}{word} {text[at:]}", range(at, at + len(word))
        if main.is_kurrent:
            written = re.sub(r"s(?=[^\W\d])", "ſ", written)
            alike = [face for face in self._lenders if face.is_kurrent]
        else:
            latin = (face for face in chooser.sample(self._lenders, 12) if not face.is_kurrent)
            alike = [face for face in latin if face.joined == main.joined]
        ink = write(written, [main, *alike[:2]], rng, crossed_out, in_boxes)
        if ink is None:
            return None
        if chooser.random() < _STAMPED:
            ink = np.maximum(ink, stamp(ink.shape, SIZE, rng))
        size: float = SIZE
        if main.printed and chooser.random() < _SMALL_PRINT:
            ink, size = small_print(ink, size, rng)
        return text, encode_jpeg(on_paper(ink, size, rng), chooser.randint(35, 90))
