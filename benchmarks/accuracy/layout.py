"""The line finder on pages whose lines are known, judged by the text that comes out.

    python benchmarks/run.py accuracy/layout PAGES [--model M] [--finder F] [--worst FOLDER]

PAGES has a folder of ALTO or PAGE files for each collection, as recipes/make_data.py writes them.
Each word that is read goes to the true line that holds its centre. A word in no line is an
insertion, unless it is outside the box round all the lines, where captions have no labels. The
loss is that CER less the one from reading the true lines, and the last column is the part of it
that is such insertions. A line is found one to one if it and a found line share four fifths of
each other's letters. --worst draws the twenty worst pages.
"""

import argparse
from collections import Counter, defaultdict
from pathlib import Path

import cv2
import numpy as np
from rapidfuzz.distance import Levenshtein

from hwrc._datasets import load_pages
from hwrc._datasets.sample import samples_of
from hwrc._evaluation.samples import read_samples
from hwrc._images.pictures import open_document
from hwrc._reading.pipeline import Pipeline
from hwrc._reading.tasks import Task
from hwrc._reading.visualisation import draw_stages
from hwrc._results import corners


def boxes_round(polygons):
    return np.array([[polygon.min(axis=0), polygon.max(axis=0)] for polygon in polygons])


def owner(word, polygons, boxes):
    """The line that the word's centre is deepest in."""
    centre = np.reshape(word.box, (2, 2)).mean(axis=0).tolist()
    near = np.flatnonzero(((boxes[:, 0] <= centre) & (centre <= boxes[:, 1])).all(axis=1))
    depths = [cv2.pointPolygonTest(polygons[at], centre, True) for at in near]
    if max(depths, default=-1) >= 0:
        return int(near[np.argmax(depths)])
    inside = ((boxes[:, 0].min(axis=0) <= centre) & (centre <= boxes[:, 1].max(axis=0))).all()
    return "stray" if inside else "outside"


def score(page, texts, polygons):
    """Edits, lines found one to one, and edits in no line. Unlabelled lines do not count."""
    words, shared = defaultdict(list), defaultdict(Counter)
    boxes = boxes_round(polygons)
    for number, line in enumerate(page.lines):
        for word in line.words:
            at = owner(word, polygons, boxes)
            words[at].append(word)
            shared[at][number] += len(word.text)
    edits = strays = sum(len(word.text) + 1 for word in words["stray"])
    found = 0
    sizes = [len(line.text.replace(" ", "")) for line in page.lines]
    for at, truth in enumerate(texts):
        if truth:
            ordered = sorted(words[at], key=lambda word: word.box[0] + word.box[2])
            edits += Levenshtein.distance(truth, " ".join(word.text for word in ordered))
            letters = sum(len(word.text) for word in ordered)
            found += any(count >= 0.8 * max(letters, sizes[n]) for n, count in shared[at].items())
    return edits, found, strays


def true_lines(layout):
    """The page's picture, its lines that have a place, and their polygons."""
    picture = layout.frame.view(open_document(layout.image()).only_page())
    lines = [line for line in layout.lines if line.polygon is not None]
    outlines = (layout.frame.place(line.polygon, picture) for line in lines)
    polygons = [np.float32(p if len(p) > 2 else corners(p.ravel())) for p in outlines]
    return picture, lines, polygons


def measure(pipeline, layout):
    """The page's lines, characters and edits on true lines, and then its `score`."""
    picture, lines, polygons = true_lines(layout)
    samples = samples_of(layout)
    true_edits = sum(
        Levenshtein.distance(sample.text, page.text)
        for sample, page in zip(samples, read_samples(pipeline, samples, "line"), strict=True)
    )
    task = Task(str(layout.image()), lambda: picture, "page")
    found = score(pipeline.read(task), [line.text for line in lines], polygons)
    return np.array([len(samples), sum(len(s.text) for s in samples), true_edits, *found])


def report(name, totals):
    lines, characters, true_edits, edits, found, strays = totals
    true_cer, loss, stray = 100 * np.array([true_edits, edits - true_edits, strays]) / characters
    row = f"{name:14}{lines:6}{100 * found / lines:12.1f}{true_cer:12.2f}{loss:+8.2f}{stray:12.2f}"
    print(row, flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", type=Path)
    for option in ("--model", "--finder", "--worst"):
        parser.add_argument(option, type=Path)
    arguments = parser.parse_args()
    pipeline = Pipeline(arguments.model, finder=arguments.finder, threads=1)
    print("collection     lines  one to one  true lines    loss  in no line")
    results = []
    for folder in sorted(arguments.pages.iterdir()):
        pages = [(measure(pipeline, layout), layout) for layout in load_pages(folder, print)]
        report(folder.name, sum(totals for totals, _ in pages))
        results += pages
    report("all", sum(totals for totals, _ in results))
    if arguments.worst:
        arguments.worst.mkdir(parents=True, exist_ok=True)
        results.sort(key=lambda result: result[0][2] - result[0][3])
        for rank, (_, layout) in enumerate(results[:20]):
            task = Task(str(layout.image()), open_document(layout.image()).only_page, "page")
            (arguments.worst / f"{rank:02}.png").write_bytes(draw_stages(pipeline, task))


if __name__ == "__main__":
    main()
