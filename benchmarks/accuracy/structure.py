"""What is kept of a page's structure: programs' rows and indents, tables' columns, and languages.

    python benchmarks/run.py accuracy/structure PHOTOS PAGES [DIAGRAMS]

PHOTOS has program-N.jpg with program-N.gt.txt, and PAGES is as for layout.py.
DIAGRAMS has pages on which all writing is labelled, so that any other line is a drawing.

A row is split if two lines that were read lie side by side. The programs' labels have no indents,
so the levels below are model-labelled, from each program's syntax. A line's level is the number of
open indents at it in `--format layout`.

The registers' labels have a region for each column. They have no rows, so a row is taken to begin
at each line of the first column that has five lines or more, which numbers the entries. Each column
or row that is found stands for the labelled one that holds most of its cells, and no two may stand
for the same. A stray mark is a line of one or two characters in no labelled line.
"""

import argparse
import itertools
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from accuracy.layout import boxes_round, owner, score, true_lines
from rapidfuzz import process

import hwrc
from hwrc._datasets import load_pages
from hwrc._formats.arrangement import Row, arranged
from hwrc._formats.layouts.files import find_layout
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
            slack = abs(len(found) - len(labels))
            near = found[max(0, at - slack) : at + slack + 1]
            best = process.extractOne(label, [text for text, _ in near])
            right += best is not None and near[best[2]][1] == int(level)
        whole, total = whole + (not has_a_split_row(page)), total + len(labels)
    print(f"programs with no split row: {whole} of {len(LEVELS)}")
    print(f"their lines at the right level: {right} of {total}")


def true_cells(layout):
    """The polygons of the labelled lines, and the row and column of those that are in a column."""
    layout = find_layout(layout.image(), 1)  # The collection's own file still has its regions.
    _, lines, polygons = true_lines(layout)
    # A region that is wider than it is tall is a heading, and no column.
    lefts = {
        at: np.mean(region.polygon, axis=0)[0]
        for at, region in enumerate(layout.regions)
        if region.polygon is not None and np.diff(np.ptp(region.polygon, axis=0))[0] > 0
    }
    own = {at: x for at, x in enumerate(lines) if x.region in lefts and x.baseline is not None}
    if len({line.region for line in own.values()}) < 2:
        return polygons, {}
    rise = sum(line.baseline[-1] - line.baseline[0] for line in own.values())
    ys = {at: np.mean(x.baseline @ [-rise[1] / rise[0], 1]) for at, x in own.items()}
    counts = Counter(line.region for line in own.values())
    first = min((region for region in counts if counts[region] >= 5), key=lefts.get)
    starts, fullest = (
        sorted(ys[at] for at in own if own[at].region == region)
        for region in (first, max(counts, key=counts.get))
    )
    slack = np.median(np.diff(fullest)) / 2
    return polygons, {at: (np.searchsorted(starts, ys[at] + slack), own[at].region) for at in own}


def matched(pairs):
    """Which of the (found, true) pairs agree with the best one-to-one naming."""
    naming = {}
    for (found, true), _ in Counter(pairs).most_common():
        if found is not None and found not in naming and true not in naming.values():
            naming[found] = true
    return np.array([naming.get(found) == true for found, true in pairs], bool)


def register_counts(page, layout):
    """Cells in the right column, in the right row and column, and in all; stray marks and lines."""
    polygons, cells = true_cells(layout)
    boxes = boxes_round(polygons)
    owners = [(line, owner(line, polygons, boxes)) for line in page.lines]
    found = [(line, cells[at]) for line, at in owners if at in cells]
    rows = matched([(line.row, row) for line, (row, _) in found])
    columns = matched([(line.column, column) for line, (_, column) in found])
    strays = sum(len(line.text) <= 2 and isinstance(at, str) for line, at in owners)
    return np.array([columns.sum(), (rows & columns).sum(), len(found), strays, len(owners)])


def diagrams(reader, folder):
    layouts, counts = load_pages(folder, print), 0
    for layout in layouts:
        (_, lines, polygons), page = true_lines(layout), reader.read(layout.image())
        if lines:
            boxes = boxes_round(polygons)
            owners = ([owner(word, polygons, boxes) for word in line.words] for line in page.lines)
            drawn = sum(all(isinstance(at, str) for at in own) for own in owners)
            texts = [line.text for line in lines]
            counts += np.array(
                [*score(page, texts, polygons)[:2], drawn, len(texts), len("".join(texts))]
            )
    edits, found, drawn, labelled, characters = counts
    print(f"diagrams' lines found one to one: {found} of {labelled}")
    print(f"their CER: {100 * edits / characters:.1f}")
    print(f"drawings that were read as lines: {drawn} on {len(layouts)} pages")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path)
    parser.add_argument("pages", type=Path)
    parser.add_argument("diagrams", type=Path, nargs="?")
    arguments = parser.parse_args()
    if arguments.diagrams:
        diagrams(hwrc.Reader(threads=1), arguments.diagrams)
    programs(hwrc.Reader(threads=1), arguments.photos)
    reader, chosen, cells = hwrc.Reader(language="auto", threads=1), defaultdict(Counter), 0
    for folder in sorted(arguments.pages.iterdir()):
        for layout in load_pages(folder, print):
            page = reader.read(layout.image())
            chosen[LANGUAGES.get(folder.name, "fr")][page.language] += 1
            cells += register_counts(page, layout) if folder.name == "registers" else 0
    for language, counts in chosen.items():
        print(f"pages in {language or 'a language that hwrc lacks'}: {dict(counts)}")
    print("registers' cells in the right column: {}; and row: {}; of {}".format(*cells[:3]))
    print("stray marks among their lines: {} of {}".format(*cells[3:]))


if __name__ == "__main__":
    main()
