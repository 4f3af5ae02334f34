"""Whole pages against their texts, as `hwrc read` reads them.

    python benchmarks/photos.py FOLDER... [--model M] [--finder F]

Each FOLDER holds NAME.jpg with NAME.gt.txt. The CER is over the lines in their order. Pages named
program-* are scored with all white space removed, as their labels have tidied spacing.
"""

import argparse
from pathlib import Path

import numpy as np
from rapidfuzz.distance import Levenshtein

import hwrc


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--model")
    parser.add_argument("--finder")
    arguments = parser.parse_args()
    reader = hwrc.Reader(arguments.model, finder=arguments.finder, threads=1)
    print("page                     lines  found  rotation     CER")
    programs = []
    for labels in (
        path for folder in arguments.folders for path in sorted(folder.glob("*.gt.txt"))
    ):
        name, truth = labels.name.removesuffix(".gt.txt"), labels.read_text("utf-8").strip()
        page = reader.read(labels.with_name(f"{name}.jpg"))
        pair = truth, page.text
        if name.startswith("program-"):
            pair = ["".join(text.split()) for text in pair]
        cer = 100 * Levenshtein.distance(*pair) / max(1, len(pair[0]))
        programs += [cer] * name.startswith("program-")
        print(
            f"{name:24}{len(truth.splitlines()):6}{len(page.lines):7}{page.rotation:10.1f}{cer:8.1f}"
        )
    if programs:
        print(f"programs, mean: {np.mean(programs):.1f}")


if __name__ == "__main__":
    main()
