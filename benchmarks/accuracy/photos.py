"""Whole pages against their texts, as `hwrc read` reads them.

    python benchmarks/run.py accuracy/photos FOLDER... [--model M] [--finder F] [--lines TABLE]

Each FOLDER holds NAME.jpg with NAME.gt.txt. The CER is over the lines in their order. Programs
are scored without white space, and pages under letters/ on their letters and digits. Where
TABLE has an image of each line of a page, the CER that those have alone is shown beside it.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np
from accuracy.compare import text_scorer
from rapidfuzz.distance import Levenshtein

import hwrc
from hwrc._datasets import load_samples


def cer_of(truth, text):
    return 100 * Levenshtein.distance(truth, text) / max(1, len(truth))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--model")
    parser.add_argument("--finder")
    parser.add_argument("--lines", type=Path)
    arguments = parser.parse_args()
    reader = hwrc.Reader(arguments.model, finder=arguments.finder, threads=1)
    images = {s.text: s.image for s in load_samples(arguments.lines)} if arguments.lines else {}
    print("page                     lines  found  rotation     CER   alone")
    rates = defaultdict(list)
    for labels in (p for folder in arguments.folders for p in sorted(folder.glob("*.gt.txt"))):
        name, truth = labels.name.removesuffix(".gt.txt"), labels.read_text("utf-8").strip()
        page = reader.read(labels.with_name(f"{name}.jpg"))
        edits, length = text_scorer(labels)(page)
        cer = 100 * edits / length
        rates["programs" if name.startswith("program-") else labels.parent.name].append(cer)
        lines = truth.splitlines()
        row = f"{name:24}{len(lines):6}{len(page.lines):7}{page.rotation:10.1f}{cer:8.1f}"
        if images and all(line in images for line in lines):
            alone = "\n".join(reader.read(images[line], level="line").text for line in lines)
            row += f"{cer_of(truth, alone):8.1f}"
        print(row)
    for name, own in rates.items():
        print(f"{name}: mean {np.mean(own):.1f}, median {np.median(own):.1f}")


if __name__ == "__main__":
    main()
