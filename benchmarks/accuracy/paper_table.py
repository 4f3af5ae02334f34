"""Reruns the HWRCNet paper's table, with our planes beside it.

    python benchmarks/run.py accuracy/paper_table IAM/words.txt \\
        -o FOLDER [--test DATA] [hwrc train's options]

Without options each preset trains by its own recipe, and is scored on 5% of the words drawn at
random, as in the paper. Those also pick the best epoch; --test names data that had no such say.
A preset that FOLDER already has is not trained again. The models are timed in turns, from the file
to the text, on one thread of ONNX Runtime in float32.
"""

import argparse
import functools
import subprocess
import sys
from pathlib import Path

from harness import timed

from hwrc._datasets import load_samples
from hwrc._datasets.sample import Sample
from hwrc._datasets.splitting import split
from hwrc._evaluation.metrics import measure
from hwrc._evaluation.samples import read_samples
from hwrc._reading.pipeline import Pipeline
from hwrc._results import Page

# Words exact, words within two edits, and CER.
PUBLISHED = {
    "hwrcnet-pixels": "80.08 / 92.8 / 9.89",
    "hwrcnet-mosaic8": "69.63 / 85.76 / 14.72",
    "hwrcnet-mosaic4": "73.41 / 89.05 / 13.37",
    "planes8": "",
    "planes4": "",
}
SHARE = 0.05
TURN = 100  # Words.


def train(data: str, preset: str, folder: Path, options: list[str]) -> Pipeline:
    model = folder / "model.onnx"  # A run writes it last.
    if not model.exists():
        command = [sys.executable, "-P", "-m", "hwrc", "train", data, "--preset", preset]
        command += ["--valid-share", str(SHARE), "--split-by", "sample", "-o", str(folder)]
        subprocess.run([*command, *options], check=True)
    return Pipeline(model, threads=1)


def print_table(readers: dict[str, Pipeline], samples: list[Sample]) -> None:
    seconds = dict.fromkeys(readers, 0.0)
    pages: dict[str, list[object]] = {preset: [] for preset in readers}
    for at in range(0, len(samples), TURN):
        for preset, reader in readers.items():
            turn = read_samples(reader, samples[at : at + TURN], "word")
            read, spent = timed(functools.partial(list, turn))
            pages[preset] += read
            seconds[preset] += spent

    print("| Preset | Exact | Within 2 | CER | Words/s | Published |\n|---|---|---|---|---|---|")
    for preset in readers:
        read = zip(samples, pages[preset], strict=True)
        found = measure([(s.text, page.text) for s, page in read if isinstance(page, Page)])
        cells = (f"{found[key]:.1f}" for key in ("word_accuracy", "within_two_edits", "cer"))
        speed = len(samples) / seconds[preset]
        print(f"| {preset} | {' | '.join(cells)} | {speed:.0f} | {PUBLISHED[preset]} |")


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data")
    parser.add_argument("-o", dest="folder", type=Path, required=True)
    parser.add_argument("--test")
    parser.add_argument("--presets", nargs="+", default=list(PUBLISHED), choices=PUBLISHED)
    known, options = parser.parse_known_args(arguments)
    if known.test:
        samples = load_samples(known.test)
    else:
        samples = split(load_samples(known.data), SHARE, "sample", 0)[1]
    print_table(
        {p: train(known.data, p, known.folder / p, options) for p in known.presets}, samples
    )


if __name__ == "__main__":
    main(sys.argv[1:])
