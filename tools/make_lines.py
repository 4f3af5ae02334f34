"""Generates lines of writing from fonts and running text.

    python tools/make_lines.py CLONES FONTS TABLES COUNT [SEED]

CLONES and TABLES are those of make_tables.py, which must have run: the text leaves out whatever
the test and validation labels say. FONTS is a TSV of each font's family, repository and path.
It writes TABLES/train/generated.tsv. Another SEED replaces the lines with new ones.
"""

import random
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from corpus import texts
from corpus.faces import SIZE, Face, load_faces
from corpus.labels import ALPHABET
from corpus.lettering import write
from corpus.pens import on_paper
from corpus.phrases import Phrases
from corpus.rows import Row, balanced, save_jpeg, write_table

CHARACTERS_A_NOVEL = {"en": 120_000, "fr": 15_000, "de": 20_000}


def generate(
    prose: Mapping[str, Sequence[str]],
    fonts: tuple[list[Face], list[float]],
    folder: Path,
    count: int,
    seed: int,
) -> Iterator[Row]:
    chooser, rng = random.Random(seed), np.random.default_rng(seed)
    phrases = Phrases(prose, chooser)
    faces, weights = fonts
    lenders = [face for face in faces if not face.printed and not face.only_capitals]
    number = 0
    while number < count:
        text, unjoined = phrases.draw()
        main = chooser.choices(faces, weights)[0]
        while main.joined and unjoined and (text.isupper() or chooser.random() < 0.85):
            main = chooser.choices(faces, weights)[0]
        text = text.upper() if main.only_capitals else text
        alike = [face for face in chooser.sample(lenders, 12) if face.joined == main.joined]
        if not ALPHABET.issuperset(text) or not any(map(str.isalnum, text)):
            continue
        if (ink := write(text, [main, *alike[:2]], rng)) is not None:
            file = folder / str(number // 1000) / f"{number}.jpg"
            save_jpeg(file, on_paper(ink, SIZE, rng), chooser.randint(35, 90))
            yield Row(file, text, "generated")
            number += 1


def main(clones: Path, fonts: Path, tables: Path, count: int, seed: int = 0) -> None:
    held_out = texts.held_out_runs(tables)
    prose = {
        language: texts.usable(texts.novels(clones, language, characters), held_out)
        for language, characters in CHARACTERS_A_NOVEL.items()
    }
    prose["web"] = texts.usable(texts.web_english(clones), held_out)
    rows = list(generate(prose, load_faces(clones, fonts), tables / "crops/generated", count, seed))
    write_table(tables / "train/generated.tsv", balanced(rows, "generated"))


if __name__ == "__main__":
    if len(sys.argv) not in (5, 6):
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]), Path(sys.argv[3]), *map(int, sys.argv[4:]))
