"""Layout on real pages and on photo-like copies of them: lines found, CER, and time.

    python benchmarks/run.py accuracy/pages PAGES [COPY...]

PAGES holds folders of NAME.jpg with NAME.gt.txt, and NAME.xml where the true regions are known.
Lines are paired with the true ones in order, one to one, where they share 40% of their characters.
Pages named imp_* have a two-line printed notice at the top that is not transcribed, nor scored.
"""

import functools
import io
import sys
from pathlib import Path

import numpy as np
from harness import timed
from PIL import Image
from rapidfuzz.distance import Levenshtein

import hwrc
from hwrc._images.pictures import PAGE_STEP, Picture
from hwrc._segmentation.detection import Finder
from hwrc._segmentation.line_finder import open_finder
from hwrc._segmentation.lines import find_lines
from hwrc._segmentation.views import View


def photo(image, turn=0, scale=1, shade=0):
    """Turned on a dark desk, scaled, and lit from one corner."""
    image = image.convert("L").resize([round(side * scale) for side in image.size], Image.LANCZOS)
    pixels = np.asarray(image.rotate(turn, Image.BICUBIC, expand=True, fillcolor=70), np.float32)
    y, x = np.ogrid[0 : 1 : pixels.shape[0] * 1j, 0 : 1 : pixels.shape[1] * 1j]
    light = 1 - shade * (0.5 * x + 0.3 * y + 0.2 * (x + y / 2 > 0.8)).astype(np.float32)
    file = io.BytesIO()
    Image.fromarray((pixels * light).astype(np.uint8)).save(file, "JPEG", quality=85)
    return file.getvalue()


COPIES = {
    "scan": None,
    "turned+5": {"turn": 5},
    "turned-3,shaded": {"turn": -3, "shade": 0.55},
    "half": {"scale": 0.5, "turn": 2, "shade": 0.3},
    "double": {"scale": 2, "turn": -1.5},
}


def score(truth, lines, notice):
    """Lines found one to one, lines that match nothing, and edits."""
    if notice:
        without = [lines[:at] + lines[at + count :] for at in range(3) for count in range(3)]
        lines = min(
            without, key=lambda rest: Levenshtein.distance("\n".join(truth), "\n".join(rest))
        )
    similar = np.array([[Levenshtein.normalized_similarity(a, b) for b in lines] for a in truth])
    best = np.zeros((len(truth) + 1, len(lines) + 1), int)
    for i, j in np.ndindex(similar.shape):
        best[i + 1, j + 1] = max(best[i, j + 1], best[i + 1, j], best[i, j] + (similar[i, j] > 0.4))
    found = best[-1, -1]
    return found, len(lines) - found, Levenshtein.distance("\n".join(truth), "\n".join(lines))


def main(folder, copies):
    reader, finder = hwrc.Reader(threads=1), Finder(open_finder(), threads=1)
    print("set       copy               lines  found %  extra    CER     ms  layout")
    for group in sorted(path for path in Path(folder).iterdir() if path.is_dir()):
        pages = sorted(group.glob("*.jpg"))
        truths = [p.with_suffix(".gt.txt").read_text("utf-8").strip().split("\n") for p in pages]
        count, length = sum(map(len, truths)), sum(len("\n".join(truth)) for truth in truths)
        known = all(path.with_suffix(".xml").exists() for path in pages)
        for name in ["true regions"] * known + (copies or list(COPIES)):
            totals, times = np.zeros(3), []
            for path, truth in zip(pages, truths, strict=True):
                data = (
                    photo(Image.open(path), **COPIES[name])
                    if COPIES.get(name)
                    else path.read_bytes()
                )
                regions = None if name in COPIES else path.with_suffix(".xml")
                page, whole = timed(functools.partial(reader.read, data, layout=regions))
                picture = Picture.from_jpeg(data)
                picture.source(PAGE_STEP)
                _, layout = timed(functools.partial(find_lines, View.of(picture), finder))
                times.append((whole, layout))
                totals += score(
                    truth, [line.text for line in page.lines], path.name.startswith("imp_")
                )
            whole, layout = 1000 * np.median(times, axis=0)
            print(
                f"{group.name:10}{name:18}{count:6}{100 * totals[0] / count:9.1f}{totals[1]:7.0f}"
                f"{100 * totals[2] / length:7.2f}{whole:7.0f}{layout if name in COPIES else 0:8.0f}"
            )


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
