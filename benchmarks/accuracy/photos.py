"""Whole pages against their texts, as `hwrc read` reads them.

    python benchmarks/run.py accuracy/photos FOLDER... [--model M] [--finder F] [--lines TABLE]

Each FOLDER holds NAME.jpg with NAME.gt.txt. The CER is over the lines in their order. Programs
are scored without white space, and pages under letters/ on their letters and digits. Where
TABLE has an image of each line of a page, the CER that those have alone is shown beside it.

What the reading order costs is the CER less that with the lines sorted by where each fits the text
best. A line that fits nowhere stays behind the one before it.
"""

import argparse
import dataclasses
from collections import defaultdict
from pathlib import Path

import numpy as np
from accuracy.compare import text_scorer
from rapidfuzz import fuzz
from rapidfuzz.distance import Levenshtein

import hwrc
from hwrc._datasets import load_samples


def cer_of(truth, text):
    return 100 * Levenshtein.distance(truth, text) / max(1, len(truth))


def in_order_of(truth, page):
    truth, places = "".join(filter(str.isalnum, truth.lower())), [-1]
    for line in page.lines:
        text = "".join(filter(str.isalnum, line.text.lower()))
        found = fuzz.partial_ratio_alignment(text, truth)
        places.append(found.dest_start if len(text) >= 8 and found.score > 55 else places[-1])
    order = np.argsort(places[1:], kind="stable")
    return dataclasses.replace(page, lines=tuple(page.lines[at] for at in order))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--model")
    parser.add_argument("--finder")
    parser.add_argument("--lines", type=Path)
    arguments = parser.parse_args()
    reader = hwrc.Reader(arguments.model, finder=arguments.finder, threads=1)
    images = {s.text: s.image for s in load_samples(arguments.lines)} if arguments.lines else {}
    print("page                     lines  found  rotation     CER   order   alone")
    rates = defaultdict(list)
    for labels in (p for folder in arguments.folders for p in sorted(folder.glob("*.gt.txt"))):
        name, truth = labels.name.removesuffix(".gt.txt"), labels.read_text("utf-8").strip()
        page = reader.read(labels.with_name(f"{name}.jpg"))
        edits, length = text_scorer(labels)(page)
        cer = 100 * edits / length
        order = max(0, cer - 100 * text_scorer(labels)(in_order_of(truth, page))[0] / length)
        rates["programs" if name.startswith("program-") else labels.parent.name].append(
            (cer, order)
        )
        lines = truth.splitlines()
        row = (
            f"{name:24}{len(lines):6}{len(page.lines):7}{page.rotation:10.1f}{cer:8.1f}{order:8.1f}"
        )
        if images and all(line in images for line in lines):
            alone = "\n".join(reader.read(images[line], level="line").text for line in lines)
            row += f"{cer_of(truth, alone):8.1f}"
        print(row)
    for name, own in rates.items():
        cers, orders = np.transpose(own)
        summary = f"mean {cers.mean():.1f}, median {np.median(cers):.1f}"
        print(f"{name}: {summary}, of which the order costs {orders.mean():.1f}")


if __name__ == "__main__":
    main()
