"""Builds all the data that the bundled models are trained on. recipes/README.md says more.

It clones the manifest's repositories into OUTPUT/clones, and writes

    OUTPUT/tables    train/, valid/ and test/ with a table for each source, and pages/
    OUTPUT/packed    train/ and valid/ as packed sets, and the materials of generated lines

Training needs only OUTPUT/packed. Run again, the command does only the steps that did not finish.
"""

import argparse
import contextlib
import functools
import sys
from collections.abc import Callable
from pathlib import Path

from corpus.found_lines import pack_found_lines
from corpus.letters import aligned_lines, transcribed_pages
from corpus.repositories import MANIFEST, clone_all
from corpus.rows import Row, balanced, write_table
from corpus.strokes import PenLine, pen_lines
from corpus.tables import write_tables
from synthesis import marked, materials
from synthesis.workers import LINES_A_TASK, Workers

from hwrc._cli.console import name_fault
from hwrc._datasets import load_samples
from hwrc._datasets.packing import pack
from hwrc._files.atomic import write_atomically
from hwrc._runtime.checks import describe
from hwrc._runtime.threads import worker_count

PEN_STROKES = "Handwriting-Prediction-and-Synthesis"
GENERATED = ("generated", "generated-old-english", "generated-kurrent")
WITHOUT_TEXT = ("blanks", "drawings")  # These have no characters to validate on.


def parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("output", type=Path, metavar="OUTPUT")
    parser.add_argument("--iam", type=Path, help="IAM, with ascii/, lines/, words/ and splits/")
    parser.add_argument("--sets", type=Path, help="a folder of sets that are kept as tables")
    parser.add_argument("--letters", type=Path, help="more English pages, with NAME.gt.txt")
    parser.add_argument("--valid-letters", type=Path, help="such pages to validate on")
    parser.add_argument("--manifest", type=Path, default=MANIFEST, help="repositories and commits")
    parser.add_argument("--generated", type=int, default=20_000, help="generated lines to store")
    options = parser.parse_args(arguments)
    if not options.iam and not options.sets:
        parser.error("give --iam, or --sets with iam-lines and iam-words in it")
    return options


def write_generated(materials_file: Path, tables: Path, source: str, count: int) -> None:
    rows = []
    with contextlib.closing(Workers(materials_file, worker_count(None))) as workers:
        tasks = [workers.lines(source, task) for task in range(-(-count // LINES_A_TASK))]
        for task, lines in enumerate(tasks):
            for number, (text, data) in enumerate(lines.result()):
                file = tables / f"crops/{source}/{task}/{number}.jpg"
                file.parent.mkdir(parents=True, exist_ok=True)
                file.write_bytes(data)
                rows.append(Row(file, text, "generated"))
    write_table(tables / f"train/{source}.tsv", balanced(rows, source))


def write_marked(tables: Path, split: str, count: int) -> None:
    rows: list[Row] = []
    for source, share in marked.SOURCES.items():
        if (table := tables / split / f"{source}.tsv").exists():
            folder = tables / "crops/marked" / split / source
            rows += marked.marked_rows(load_samples(table), round(share * count), folder)
    if rows:
        rows = balanced(rows, "marked") if split == "train" else rows
        write_table(tables / split / "marked.tsv", rows)


def pack_tables(tables: Path, packed: Path) -> None:
    for table in sorted([*tables.glob("train/*.tsv"), *tables.glob("valid/*.tsv")]):
        if table.parent.name == "train" or table.stem not in WITHOUT_TEXT:
            samples = load_samples(table, name_fault)
            pack(samples, packed / table.parent.name / table.stem, name_fault)


def pack_letters(clones: Path, packed: Path, options: argparse.Namespace) -> None:
    for split, pages in (
        ("train", list(transcribed_pages(clones, options.letters))),
        ("valid", load_samples(options.valid_letters) if options.valid_letters else []),
    ):
        pack(aligned_lines(pages, "old-english"), packed / split / "letters", name_fault)


def main(options: argparse.Namespace) -> None:
    clones, tables, packed = (
        options.output.absolute() / name for name in ("clones", "tables", "packed")
    )
    materials_file = packed / materials.MATERIALS_FILE

    @functools.cache
    def strokes() -> list[PenLine]:
        return list(pen_lines(clones / PEN_STROKES)) if (clones / PEN_STROKES).is_dir() else []

    def generate() -> None:
        for source in GENERATED:
            write_generated(materials_file, tables, source, options.generated)
        write_marked(tables, "train", options.generated)
        write_marked(tables, "valid", options.generated // 40)

    steps: dict[str, Callable[[], None]] = {
        "tables": lambda: write_tables(clones, options.iam, options.sets, strokes(), tables),
        "materials": lambda: materials.save(
            materials.gather(clones, tables, strokes()), materials_file
        ),
        "generated": generate,
        "packed": lambda: pack_tables(tables, packed),
        "found": lambda: pack_found_lines(tables, packed / "train"),
        "letters": lambda: pack_letters(clones, packed, options),
    }
    clone_all(options.manifest, clones)
    # A step is done again if the arguments have changed since, and so is every step after it.
    stamp = repr((vars(options) | {"output": None}, options.manifest.read_bytes()))
    is_current = True
    for name, step in steps.items():
        marker = options.output / "finished" / name
        is_current = is_current and marker.exists() and marker.read_text("utf-8") == stamp
        if not is_current:
            print(f"== {name}", flush=True)
            marker.unlink(missing_ok=True)
            step()
            write_atomically(marker, stamp.encode())


if __name__ == "__main__":
    try:
        main(parse(sys.argv[1:]))
    except (ValueError, OSError) as error:
        sys.exit(describe(error))
