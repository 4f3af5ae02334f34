"""Generates labelled lines from fonts and running text, and draws IAM-OnDB's lines anew."""

import random

import numpy as np

from corpus.faces import SIZE, faces_of
from corpus.labels import ALPHABET
from corpus.lettering import write
from corpus.materials import Materials
from corpus.pens import on_paper
from corpus.phrases import Phrases
from corpus.rows import encode_jpeg
from corpus.strokes import draw_pen_line

_CROSSED_OUT = 0.04  # This share of the lines has a crossed-out word, which their label lacks.

Line = tuple[str, bytes]  # These are its label and its JPEG file.


class LineGenerator:
    """The same seed gives the same lines, whatever was generated before."""

    def __init__(self, materials: Materials) -> None:
        self._chooser = random.Random()
        self._phrases = Phrases(materials.prose, self._chooser)
        self._faces, self._weights = faces_of(materials.fonts)
        self._lenders = [face for face in self._faces if not (face.printed or face.only_capitals)]
        self._pen_lines = materials.pen_lines

    def from_fonts(self, count: int, seed: int) -> list[Line]:
        self._chooser.seed(seed)
        rng = np.random.default_rng(seed)
        lines: list[Line] = []
        while len(lines) < count:
            lines += filter(None, [self._attempt(rng)])
        return lines

    def from_strokes(self, count: int, seed: int) -> list[Line]:
        rng = np.random.default_rng(seed)
        chosen = (self._pen_lines[at] for at in rng.integers(len(self._pen_lines), size=count))
        return [(line.text, encode_jpeg(draw_pen_line(line, rng), 80)) for line in chosen]

    def _attempt(self, rng: np.random.Generator) -> Line | None:
        chooser = self._chooser
        text, unjoined = self._phrases.draw()
        main = chooser.choices(self._faces, self._weights)[0]
        while main.joined and unjoined and (text.isupper() or chooser.random() < 0.85):
            main = chooser.choices(self._faces, self._weights)[0]
        text = text.upper() if main.only_capitals else text
        if not ALPHABET.issuperset(text) or not any(map(str.isalnum, text)):
            return None
        written, crossed_out = text, range(0)
        if not main.printed and " " in text and chooser.random() < _CROSSED_OUT:
            at = chooser.choice([0, *(at + 1 for at, c in enumerate(text) if c == " ")])
            word = self._phrases.word().upper() if text.isupper() else self._phrases.word()
            written, crossed_out = f"{text[:at]}{word} {text[at:]}", range(at, at + len(word))
        alike = [face for face in chooser.sample(self._lenders, 12) if face.joined == main.joined]
        ink = write(written, [main, *alike[:2]], rng, crossed_out)
        if ink is None:
            return None
        return text, encode_jpeg(on_paper(ink, SIZE, rng), chooser.randint(35, 90))
