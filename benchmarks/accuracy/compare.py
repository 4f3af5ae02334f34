"""Compares two builds page by page, and names each page that got worse by more than 5 CER.

    python benchmarks/run.py accuracy/compare SET... --before COMMAND --after COMMAND

A COMMAND reads files, as "old/bin/hwrc read" and "hwrc read --language en" do. A SET is a folder of
NAME.jpg with NAME.gt.txt, or of ALTO or PAGE files. The exit status is 1 if a set got worse by more
than --tolerance. A mean hides the one page that went from perfect to empty, so look at those named.
"""

import argparse
import hashlib
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
from accuracy.layout import score, true_lines
from rapidfuzz.distance import Levenshtein

import hwrc
from hwrc._datasets import load_pages

NOTABLY_WORSE = 5


def text_scorer(labels):
    """Volunteers' letters are scored on their letters and digits, and programs without spaces."""

    def normalised(text):
        if "letters" in labels.parts:
            return "".join(filter(str.isalnum, text.lower()))
        return ("" if labels.name.startswith("program-") else " ").join(text.split())

    truth = normalised(labels.read_text("utf-8"))
    length = max(1, len(truth))
    return lambda page: (min(length, Levenshtein.distance(truth, normalised(page.text))), length)


def layout_scorer(layout):
    _, lines, polygons = true_lines(layout)
    texts = [line.text for line in lines]
    return lambda page: (score(page, texts, polygons)[0], sum(map(len, texts)))


def scorers_in(folder):
    """Maps each image to a function that gives a page's edits and its true length."""
    if labels := sorted(folder.glob("*.gt.txt")):
        return {Path(str(path).replace(".gt.txt", ".jpg")): text_scorer(path) for path in labels}
    return {layout.image(): layout_scorer(layout) for layout in load_pages(folder, print)}


def read(command, images, cache):
    words = [*shlex.split(command), "--format", "json", *map(str, images)]
    kept = cache and cache / hashlib.sha256(repr(words).encode()).hexdigest()
    if kept and kept.exists():
        output = kept.read_bytes()
    else:
        output = subprocess.run(words, capture_output=True, check=True).stdout
        if kept:
            cache.mkdir(exist_ok=True)
            kept.write_bytes(output)
    return [page_of(json.loads(row)) for row in re.findall(rb".+", output)]


def page_of(fields):
    lines = (
        hwrc.Line(x["text"], x["box"], x["confidence"], tuple(hwrc.Word(**w) for w in x["words"]))
        for x in fields["lines"]
    )
    return hwrc.Page(tuple(lines), fields["width"], fields["height"], fields["source"])


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", type=Path, nargs="+", metavar="SET")
    parser.add_argument("--before", required=True, metavar="COMMAND")
    parser.add_argument("--after", default="hwrc read", metavar="COMMAND")
    parser.add_argument("--tolerance", type=float, default=0.2)
    parser.add_argument("--cache", type=Path, help="a folder that keeps what --before has read")
    options = parser.parse_args(arguments)
    print(f"{'set':24}{'pages':>6}{'before':>8}{'after':>8}{'change':>8}   median page")
    is_worse = False
    for folder in options.sets:
        scorers = scorers_in(folder)
        builds = read(options.before, scorers, options.cache), read(options.after, scorers, None)
        found = np.array(
            [[f(page) for f, page in zip(scorers.values(), own, strict=True)] for own in builds]
        )
        edits, lengths = np.moveaxis(found, -1, 0)
        (before, after), pages = 100 * edits.sum(1) / lengths.sum(1), 100 * edits / lengths
        medians = " to ".join(f"{median:.1f}" for median in np.median(pages, axis=1))
        name = "/".join(folder.parts[-2:])
        print(
            f"{name:24}{len(scorers):6}{before:8.2f}{after:8.2f}{after - before:+8.2f}   {medians}"
        )
        for image, (was, now) in zip(scorers, pages.T, strict=True):
            if now > was + NOTABLY_WORSE:
                print(f"    worse: {image}: {was:.1f} to {now:.1f}", flush=True)
        is_worse |= after > before + options.tolerance
    return int(is_worse)


if __name__ == "__main__":
    sys.exit(main())
