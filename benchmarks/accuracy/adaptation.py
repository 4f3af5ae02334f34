"""Measures what `hwrc adapt`, --accurate and --rescore gain on collections, and what they cost.

    python benchmarks/run.py accuracy/adaptation COLLECTION... [--rescore MODEL] [--no-adapt]

A COLLECTION is a table of lines, as TABLE or TABLE:WRITER with a part of the writers' names, or a
folder of pages with NAME.gt.txt. Adapting sees copies of the images, with no labels. Each cell has
the CER, the confidence gap, and the time against the default's.
"""

import argparse
import logging
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import torch
from accuracy.compare import text_scorer
from harness import timed

import hwrc
from hwrc._datasets import load_samples
from hwrc._evaluation import metrics


def samples_of(collection, limit):
    source, _, part = collection.partition(":")
    samples = [s for s in load_samples(source) if part in f"{s.writer} {s.image.name}"]
    return samples[:limit]


def measured(samples, level, **options):
    reader, images = hwrc.Reader(threads=1, **options), [sample.image for sample in samples]
    list(hwrc.Reader(options.get("model")).read_many(images, level=level))  # Languages compile.
    pages, seconds = timed(lambda: list(reader.read_many(images, level=level)))
    truths = [sample.text for sample in samples]
    if level == "line":
        cer = metrics.measure(list(zip(truths, (page.text for page in pages), strict=True)))["cer"]
    else:
        scored = [text_scorer(Path(s.origin))(p) for s, p in zip(samples, pages, strict=True)]
        cer = 100 * sum(edits for edits, _ in scored) / sum(length for _, length in scored)
    words = [[word for line in page.lines for word in line.words] for page in pages]
    return cer, metrics.confidence_gap(truths, words), seconds


def adapted(samples, level, folder):
    (folder / "scans").mkdir()
    for number, sample in enumerate(samples):
        shutil.copy(sample.image, folder / f"scans/{number}{sample.image.suffix}")
    command = [sys.executable, "-m", "hwrc", "adapt", "scans", "-o", "run", "--level", level]
    done, seconds = timed(
        lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    )
    return f"{seconds:.0f} s{', kept the start' * ('kept the start' in done.stderr)}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("collections", nargs="+", metavar="COLLECTION")
    parser.add_argument("--rescore", metavar="MODEL")
    parser.add_argument("--no-adapt", action="store_true")
    parser.add_argument("--limit", type=int, default=500, help="samples of each collection")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    torch.set_num_threads(1)
    for collection in options.collections:
        samples = samples_of(collection, options.limit)
        level = "auto" if any("\n" in sample.text for sample in samples) else "line"
        ways, note = {"default": {}, "accurate": {"accurate": True}}, ""
        if options.rescore:
            ways["rescored"] = {"accurate": True, "rescore": options.rescore}
        with tempfile.TemporaryDirectory() as folder:
            if not options.no_adapt:
                note = f"adapting took {adapted(samples, level, Path(folder))}"
                ways["adapted"] = {"model": Path(folder, "run")}
                ways["adapted, accurate"] = ways["adapted"] | ways["accurate"]
            found = {name: measured(samples, level, **way) for name, way in ways.items()}
        usual = found["default"][2]
        cells = (f"{n} {c:.2f}, {gap:.1f}, {t / usual:.1f}×" for n, (c, gap, t) in found.items())
        print(Path(collection).name, len(samples), *cells, note, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
