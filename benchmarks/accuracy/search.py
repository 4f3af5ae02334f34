"""Keyword search in an archive: how well it finds names, and what it costs.

    python benchmarks/run.py accuracy/search PAGES [--model M] [--costs]

PAGES is as for layout.py. All of its pages are read whole, into one archive. The queries are the
labels' capitalised words of five letters or more. A true line is relevant if its label has the
word, whatever its case and accents, and a hit belongs to the true line that holds its centre. A hit
in an unlabelled line, or outside the box round all the lines, is not counted. The two baselines
search the archive's own text: for the very word, and for the words at the least edit distance.

--costs also times reading and searching on one thread. Its large archives repeat these pages.
"""

import argparse
import functools
import re
import shutil
import sqlite3
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from accuracy.layout import owner, true_lines
from harness import Race, timed
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

import hwrc
from hwrc._ctc.spotting import fold
from hwrc._datasets import load_pages

LISTED = 100  # Each method ranks at most so many hits.
ROUNDS = 5


class Truth:
    def __init__(self, layouts):
        self.pages, self.relevant, self.queries = {}, defaultdict(set), set()
        for layout in layouts:
            _, lines, polygons = true_lines(layout)
            boxes = np.array([[polygon.min(axis=0), polygon.max(axis=0)] for polygon in polygons])
            self.pages[image := layout.image().resolve()] = lines, polygons, boxes
            for at, line in enumerate(lines):
                for word in re.findall(r"[^\W_]+", line.text):
                    self.relevant[fold(word)].add((image, at))
                    if word.isalpha() and word.istitle() and len(word) >= 5:
                        self.queries.add(fold(word))

    def line_of(self, source, thing):
        image = Path(source).resolve()
        lines, polygons, boxes = self.pages[image]
        at = owner(thing, polygons, boxes)
        return None if at == "outside" or (at != "stray" and not lines[at].text) else (image, at)

    def average_precision(self, query, ranked):
        lines = list(dict.fromkeys(filter(None, ranked)))
        right = np.array([line in self.relevant[query] for line in lines], bool)
        precisions = right.cumsum() / np.arange(1, len(right) + 1)
        return np.array([precisions[right].sum(), right[:10].sum()]) / [
            len(self.relevant[query]),
            min(10, len(self.relevant[query])),
        ]


def quality(path, truth):
    archive, words, places = hwrc.Archive(path), [], []
    for page in archive.pages():
        for word in (word for line in page.lines for word in line.words):
            words += (parts := fold(word.text).split())
            places += [truth.line_of(page.source, word)] * len(parts)

    def nearest(query, most):
        found = process.extract(
            query, words, scorer=Levenshtein.distance, limit=LISTED, score_cutoff=most
        )
        return [places[at] for *_, at in found]

    methods = {
        "exact match in the text": lambda query: nearest(query, 0),
        "edit distance to its words": lambda query: nearest(query, None),
        "hwrc search": lambda query: [
            truth.line_of(h.source, h) for h in archive.search(query, LISTED)
        ],
    }
    print(f"{len(truth.pages)} pages, {len(truth.queries)} queries")
    for name, method in methods.items():
        precision, recall = np.mean(
            [truth.average_precision(q, method(q)) for q in truth.queries], axis=0
        )
        print(f"{name:28} mAP {precision:.3f}, recall in the first ten {recall:.0%}", flush=True)


def read(images, output, *options):
    command = [sys.executable, "-m", "hwrc", "read", *images, "-o", output, "--level", "page"]
    subprocess.run([*command, *options], check=True, capture_output=True)


def repeated(path, target, count):
    """A copy in which every row is repeated, until it has `count` pages."""
    shutil.copy(path, target)
    with sqlite3.connect(target) as db:
        pages, lines = (
            db.execute(f"SELECT max(id) FROM {t}").fetchone()[0] for t in ("pages", "lines")
        )
        for copy in range(1, -(-count // pages)):
            last, p, n = min(pages, count - copy * pages), copy * pages, copy * lines
            for table, changes, where in [
                ("pages", {"id": p, "digest": "NULL"}, f"id <= {last}"),
                ("places", {"number": p, "page": p}, f"page <= {last}"),
                ("lines", {"id": n, "page": p}, f"page <= {last}"),
                ("words", {"line": n}, f"line IN (SELECT id FROM lines WHERE page <= {last})"),
                ("streams", {"page": p}, f"page <= {last}"),
            ]:
                names = [row[1] for row in db.execute(f"PRAGMA table_info({table})")]
                values = ", ".join(f"{x} + {changes[x]}" if x in changes else x for x in names)
                db.execute(f"INSERT INTO {table} SELECT {values} FROM {table} WHERE {where}")
    return hwrc.Archive(target)


def costs(path, truth, options):
    folder, images = path.parent, list(truth.pages)
    archives = {n: repeated(path, folder / f"{n}.hwrc", n) for n in (1000, 10_000)}
    seconds = defaultdict(list)
    for query in sorted(truth.queries)[:: len(truth.queries) // 15]:
        for count, archive in archives.items():
            seconds[count].append(timed(functools.partial(archive.search, query))[1])
    for count, times in seconds.items():
        print(f"{count} pages: a query, {statistics.median(times):.3f} s, at most {max(times):.3f}")

    def read_anew(output):
        output.unlink(missing_ok=True)
        read(images, output, "--threads", "1", *options)

    outputs = {name: functools.partial(read_anew, folder / name) for name in ("a.hwrc", "a.txt")}
    print(f"an archive against text: {Race(outputs, ROUNDS).ratio_with_range(*outputs)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", type=Path)
    parser.add_argument("--model")
    parser.add_argument("--costs", action="store_true")
    arguments = parser.parse_args()
    options = ["--model", arguments.model] if arguments.model else []
    truth = Truth(load_pages(arguments.pages, print))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "all.hwrc")
        read(truth.pages, path, *options)
        print(f"{path.stat().st_size / len(truth.pages) / 1000:.1f} kB a page")
        quality(path, truth)
        if arguments.costs:
            costs(path, truth, options)


if __name__ == "__main__":
    main()
