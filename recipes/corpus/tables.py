"""Turns the collections into train/, valid/ and test/, with a table for each source, and pages/,
with the clean labels as PAGE files. No writer or volume is in two splits, but for Hooker's letters.
"""

import functools
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from synthesis.pens import empty_paper

from corpus import fields, line_sets
from corpus.diagrams import diagram_rows
from corpus.false_lines import in_diagrams, in_sketches
from corpus.pages import cut_page
from corpus.rows import SPLITS, Row, balanced, save_jpeg, split_by_lot, write_table
from corpus.strokes import PenLine, drawn_rows
from corpus.volumes import COLLECTIONS
from hwrc._datasets import page_layouts
from hwrc._datasets.sample import Fault
from hwrc._files.folders import walk
from hwrc._runtime.threads import catching, ordered_map

# A set with no validation split of its own gives it every so many writers.
SETS = {"iam-lines": 0, "iam-words": 0, "copiste-lines": 22, "dhsd-words": 16}
GENERATED_BLANKS = 3000
SKETCHED_SHEETS = 200


def from_pages(clone: Path, output: Path) -> Iterator[Row]:
    collection = COLLECTIONS[clone.name]
    found = list(page_layouts(list(walk(clone))))
    layouts = [collection.adjust(layout) for layout in found if not isinstance(layout, Fault)]
    cut = catching(functools.partial(cut_page, collection=collection, folder=output))
    for rows in ordered_map(cut, layouts, None):
        if isinstance(rows, list):
            yield from rows
        else:
            print(f"left out: {rows}", file=sys.stderr)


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


def write_tables(
    clones: Path, iam: Path | None, sets: Path | None, pen_lines: Sequence[PenLine], output: Path
) -> None:
    """A source that is missing is named and passed over. `sets` has a folder for some of SETS."""

    def present(folder: Path) -> bool:
        if not folder.is_dir():
            print(f"{folder}: no such folder; passed over", file=sys.stderr)
        return folder.is_dir()

    for name, every in SETS.items():
        if iam and name.startswith("iam-"):
            write_source(output, name, list(line_sets.iam(iam, name.removeprefix("iam-"))))
        elif sets and present(sets / name):
            write_source(output, name, list(line_sets.from_tables(sets / name, every)))
    for source, name, read in (
        ("names", "tuftsProject", fields.names),
        ("cheques", "Labeled_ORAND-CAR-A", fields.cheques),
        ("notes", "HandwritingAI", line_sets.notes),
        ("swedish", "Swedish_HTR", line_sets.swedish),
    ):
        if present(clones / name):
            write_source(output, source, list(read(clones / name)))
    if present(clone := clones / "hdBPMN"):
        words, lines = diagram_rows(clone, output)
        write_source(output, "diagram-words", words)
        write_source(output, "diagram-lines", lines)
    write_source(output, "drawings", [*in_diagrams(output), *in_sketches(output, SKETCHED_SHEETS)])

    groups: dict[str, list[Row]] = {"blanks": []}
    for name, collection in COLLECTIONS.items():
        for row in from_pages(clones / name, output) if present(clones / name) else ():
            groups.setdefault(collection.source if row.text else "blanks", []).append(row)
    groups["blanks"] += generated_blanks(output, GENERATED_BLANKS)
    groups["ondb"] = list(drawn_rows(pen_lines, output))
    for source, rows in groups.items():
        write_source(output, source, rows)
