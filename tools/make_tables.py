"""Turns clones of the public collections into the tables that the bundled model is trained on.

    python tools/make_tables.py CLONES SETS FORMS OUTPUT

CLONES has a folder for each repository that docs/model.md lists; a missing one is named and passed
over. SETS has the unpacked IAM, Copiste and DHSD sets. FORMS is a TSV of the IAM-OnDB forms to use,
and their writers. OUTPUT gets train/, valid/ and test/, with a table for each source, and pages/,
with the clean labels as PAGE files. No writer or volume is in two splits, but for Hooker's letters.
"""

import functools
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from corpus import fields
from corpus.pages import cut_page
from corpus.pens import empty_paper
from corpus.rows import SPLITS, Row, Split, balanced, save_jpeg, split_by_lot, write_table
from corpus.strokes import draw_form
from corpus.volumes import COLLECTIONS

from hwrc._datasets import load_samples, page_layouts
from hwrc._datasets.sample import Fault
from hwrc._files.folders import walk
from hwrc._threads import catching, ordered_map

# Sets with no validation split of their own give it every so many writers.
SETS = {"iam-lines": 0, "iam-words": 0, "copiste-lines": 22, "dhsd-words": 16}
GENERATED_BLANKS = 3000


def from_set(folder: Path, every: int) -> Iterator[Row]:
    for split in SPLITS:
        if (table := folder / f"{split}.tsv").exists():
            samples = load_samples(table)
            writers = sorted({str(sample.writer) for sample in samples})
            held = writers[every // 2 :: every] if every and split == "train" else []
            for sample in samples:
                side: Split = "valid" if sample.writer in held else split
                yield Row(sample.image, sample.text, str(sample.writer), side)


def from_pages(clone: Path, output: Path) -> Iterator[Row]:
    collection = COLLECTIONS[clone.name]
    found = list(page_layouts(list(walk(clone))))
    layouts = [layout for layout in found if not isinstance(layout, Fault)]
    cut = catching(functools.partial(cut_page, collection=collection, folder=output))
    for rows in ordered_map(cut, layouts, None):
        if isinstance(rows, list):
            yield from rows
        else:
            print(f"left out: {rows}", file=sys.stderr)


def from_strokes(clone: Path, forms: Path, output: Path) -> Iterator[Row]:
    listed = [row.split("\t") for row in forms.read_text("utf-8").splitlines()[1:]]
    for rows in ordered_map(lambda row: draw_form(clone, row[0], row[1], output), listed, None):
        yield from rows


def generated_blanks(output: Path, count: int) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    for number in range(count):
        file = save_jpeg(output / f"crops/blanks/{number}.jpg", empty_paper(rng), 80)
        yield Row(file, "", f"generated/{number % 100}", split_by_lot(str(number)))


def write_source(output: Path, source: str, rows: Sequence[Row]) -> None:
    for split in SPLITS:
        if part := [row for row in rows if row.split == split]:
            part = (
                balanced(part, source) if split == "train" else [replace(r, draws=1) for r in part]
            )
            write_table(output / split / f"{source}.tsv", part)
            print(f"{split}/{source}.tsv: {len(part)} rows", flush=True)


def main(clones: Path, sets: Path, forms: Path, output: Path) -> None:
    def present(name: str) -> bool:
        if not (clones / name).is_dir():
            print(f"{clones / name}: no such clone; passed over", file=sys.stderr)
        return (clones / name).is_dir()

    for name, every in SETS.items():
        write_source(output, name, list(from_set(sets / name, every)))
    if present(name := "tuftsProject"):
        write_source(output, "names", list(fields.names(clones / name)))
    if present(name := "Labeled_ORAND-CAR-A"):
        write_source(output, "cheques", list(fields.cheques(clones / name)))

    cut = [
        row for name in filter(present, COLLECTIONS) for row in from_pages(clones / name, output)
    ]
    blanks = [row for row in cut if not row.text]
    write_source(output, "blanks", [*blanks, *generated_blanks(output, GENERATED_BLANKS)])
    apart = ("hooker", "kurrent", "cremma20", "episearch")
    groups: dict[str, list[Row]] = {}
    for row in cut:
        collection = row.writer.partition("/")[0]
        if row.text:
            groups.setdefault(collection if collection in apart else "archives", []).append(row)
    for source, rows in groups.items():
        write_source(output, source, rows)

    if present(name := "Handwriting-Prediction-and-Synthesis"):
        write_source(output, "ondb", list(from_strokes(clones / name, forms, output)))


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))
