"""Aligns each page's text, with no line breaks, and another page's: what is placed, and how fast.

    python benchmarks/run.py accuracy/alignment PAGES...

PAGES has ALTO or PAGE files, or NAME.jpg with NAME.gt.txt. A true line counts if a placed line has
exactly its text.
"""

import sys
from collections import Counter
from pathlib import Path

from harness import Race

import hwrc
from hwrc._ctc.spotting import SymbolTable
from hwrc._datasets import load_pages
from hwrc._jobs.reading import Reading
from hwrc._reading.pipeline import Pipeline
from hwrc._reading.transcript import Transcript


def pages_in(folder):
    """Maps each image to its true lines."""
    if labels := sorted(folder.glob("*.gt.txt")):
        texts = {Path(str(p).replace(".gt.txt", ".jpg")): p.read_text("utf-8") for p in labels}
        return {
            image: list(filter(None, map(str.strip, t.split("\n")))) for image, t in texts.items()
        }
    return {
        x.image(): [line.text for line in x.lines if line.text] for x in load_pages(folder, print)
    }


def main(folders):
    reader = hwrc.Reader(threads=1)
    print(f"{'':24}{'lines':>6}{'exact %':>9}{'placed %':>10}{'of another page %':>19}")
    for folder in folders:
        pages, totals = pages_in(folder), Counter()
        texts = [" ".join(lines) for lines in pages.values()]
        for at, (image, lines) in enumerate(pages.items()):
            other = texts[(at + len(texts) // 2) % len(texts)]
            right, wrong = reader.align(image, texts[at]), reader.align(image, other)
            totals["exact"] += (Counter(lines) & Counter(right.text.split("\n"))).total()
            totals.update(lines=len(lines), own=len(texts[at]), placed=len(right.text))
            totals.update(other=len(other), misplaced=len(wrong.text))
        shares = (
            100 * totals[a] / totals[b]
            for a, b in (("exact", "lines"), ("placed", "own"), ("misplaced", "other"))
        )
        print(
            "{:24}{:6}{:9.1f}{:10.1f}{:19.1f}".format(
                "/".join(folder.parts[-2:]), totals["lines"], *shares
            )
        )
    time_it(
        {image: " ".join(lines) for f in folders for image, lines in pages_in(f).items()}, reader
    )


def time_it(texts, reader):
    symbols = SymbolTable()
    pipeline, images = Pipeline(threads=1, symbols=symbols), list(texts)

    def with_one_text(chosen):
        transcript = Transcript(" ".join(map(texts.get, chosen)), symbols)
        for scan in Reading("auto", False, False)(pipeline, chosen):
            transcript.placed_on(scan.results[0])

    tenths = [images[at::10] for at in range(10)]
    race = Race(
        {
            "read": lambda: list(map(reader.read, images)),
            "align": lambda: list(map(reader.align, images, texts.values())),
            "all": lambda: with_one_text(images),
            "tenths": lambda: list(map(with_one_text, tenths)),
        },
        rounds=3,
        warm_up=False,
    )
    print(f"aligning against reading: {race.ratio_with_range('align', 'read')}")
    print(f"ten times the pages, in one text: {race.ratio_with_range('all', 'tenths', scale=10)}")


if __name__ == "__main__":
    main(list(map(Path, sys.argv[1:])))
