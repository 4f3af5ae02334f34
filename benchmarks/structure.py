"""What is kept of a page's structure: programs' rows and indents, tables' columns, and languages.

    python benchmarks/structure.py PHOTOS PAGES

PHOTOS has program-N.jpg with program-N.gt.txt, and PAGES is as for layout.py.

A row is split if two lines that were read lie side by side. The programs' labels have no indents,
so the levels below are model-labelled, from each program's syntax. A line's level is the number of
open indents at it in `--format layout`.

The registers' labels have a region for each column. Each column that is found stands for the
labelled one that holds most of its cells, and no two may stand for the same. Rows have no labels.
"""

import argparse
import itertools
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from layout import owner, true_lines
from rapidfuzz import process

import hwrc
from hwrc._datasets import load_pages
from hwrc._datasets.layout_xml import find_layout
from hwrc._formats.arrangement import Row, arranged
from hwrc._results import axes_at

LEVELS = (
    "000110 011121 0112 0111123441 001122221111201221 011112123101111121201 00010 000 "
    "001201221101212101201222122301201 001120 01234"
).split()
LANGUAGES = {"hooker": "en", "kurrent": "de", "episearch": None}  # The others are French.


def has_a_split_row(page):
    baselines = [np.array(line.baseline) @ axes_at(page.rotation).T for line in page.lines]
    heights = [points[:, 1].mean() for points in baselines]
    pitch = np.median(np.abs(np.diff(heights)))
    return any(abs(a - b) < 0.4 * pitch for a, b in itertools.combinations(heights, 2))


def levels_of(page):
    indents = []
    for row in (part for part in arranged(page) if isinstance(part, Row) and part.text):
        indents = [indent for indent in indents if indent < row.indent] + [row.indent]
        yield row.text, len(indents) - (indents[0] == 0)


def programs(reader, folder):
    whole = right = total = 0
    for number, levels in enumerate(LEVELS):
        page = reader.read(folder / f"program-{number}.jpg")
        labels = (folder / f"program-{number}.gt.txt").read_text("utf-8").strip().split("\n")
        found = list(levels_of(page))
        for at, (label, level) in enumerate(zip(labels, levels, strict=True)):
            near = found[max(0, at - 1) : at + 2] if len(found) != len(labels) else [found[at]]
            best = process.extractOne(label, [text for text, _ in near])
            right += best is not None and near[best[2]][1] == int(level)
        whole, total = whole + (not has_a_split_row(page)), total + len(labels)
    print(f"programs with no split row: {whole} of {len(LEVELS)}")
    print(f"their lines at the right level: {right} of {total}")


def cells_in_their_column(page, layout):
    layout = find_layout(layout.image(), 1)  # The collection's own file still has its regions.
    _, lines, polygons = true_lines(layout)
    boxes = np.array([[polygon.min(axis=0), polygon.max(axis=0)] for polygon in polygons])
    counts = Counter()
    for line in page.lines:
        if isinstance(at := owner(line, polygons, boxes), int):
            counts[line.column, lines[at].region] += 1
    # A region that is wider than it is tall is a heading, and no column.
    sides = [(1, 0) if r.polygon is None else np.ptp(r.polygon, axis=0) for r in layout.regions]
    counts = Counter({k: n for k, n in counts.items() if np.diff(sides[k[1]])[0] > 0})
    right, columns, regions = 0, {None}, set()
    for (column, region), count in counts.most_common():
        if column not in columns and region not in regions:
            right, columns, regions = right + count, columns | {column}, regions | {region}
    return np.array([right, counts.total()])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path)
    parser.add_argument("pages", type=Path)
    arguments = parser.parse_args()
    programs(hwrc.Reader(threads=1), arguments.photos)
    reader, chosen, cells = hwrc.Reader(language="auto", threads=1), defaultdict(Counter), 0
    for folder in sorted(arguments.pages.iterdir()):
        for layout in load_pages(folder, print):
            page = reader.read(layout.image())
            chosen[LANGUAGES.get(folder.name, "fr")][page.language] += 1
            cells += cells_in_their_column(page, layout) if folder.name == "registers" else 0
    for language, counts in chosen.items():
        print(f"pages in {language or 'a language that hwrc lacks'}: {dict(counts)}")
    print("the registers' cells in the right column: {} of {}".format(*cells))


if __name__ == "__main__":
    main()
