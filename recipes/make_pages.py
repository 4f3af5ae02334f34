"""Composes pages for the line finder, from the training lines, real and generated.

    python recipes/make_pages.py TABLES COUNT [SEED]

TABLES is the folder `tables` that make_data.py writes. The pages and their PAGE files go to
TABLES/pages/train/composed. Another SEED adds other pages.
"""

import sys
from pathlib import Path

import numpy as np
from corpus.page_files import write_page
from corpus.rows import save_jpeg
from synthesis.cutouts import Supply
from synthesis.layouts import written_sheet
from synthesis.scenes import picture_of
from synthesis.sheets import SetLine

from hwrc._formats.layouts.model import TextLine


def labelled(line: SetLine) -> TextLine:
    polygon = np.vstack([line.baseline - [0, 2 * line.size], line.baseline[::-1] + [0, line.size]])
    return TextLine("", polygon, line.baseline, "", line.size)


def main(tables: Path, count: int, seed: int = 0) -> None:
    rng = np.random.default_rng(seed)
    supply = Supply(tables / "train", rng)
    previous = None
    for number in range(count):
        sheet = written_sheet(supply, rng)
        grey, lines = picture_of(sheet, previous if rng.random() < 0.3 else None)
        previous = sheet.ink if len(lines) > 5 else previous
        image = tables / f"pages/train/composed/{seed}-{number}.jpg"
        save_jpeg(image, grey, int(rng.integers(55, 93)))
        size = grey.shape[1], grey.shape[0]
        write_page(image.with_suffix(".xml"), image, size, map(labelled, lines), complete=True)


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
