"""Reruns the HWRCNet paper's table, with our planes beside it.

    python tools/paper_table.py IAM/words.txt -o FOLDER [--test DATA] [hwrc train's options]

Without options each preset trains by its own recipe, and is scored on 5% of the words drawn at
random, as in the paper. Those also pick the best epoch; --test names data that had no such say.
"""

import argparse
import subprocess
import sys
import time
from pathlib import Path

from hwrc import Reader
from hwrc._datasets import load_samples
from hwrc._datasets.splitting import split
from hwrc._evaluation import read_samples
from hwrc._metrics import measure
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data")
    parser.add_argument("-o", dest="folder", type=Path, required=True)
    parser.add_argument("--test")
    parser.add_argument("--presets", nargs="+", default=list(PUBLISHED), choices=PUBLISHED)
    known, options = parser.parse_known_args()
    samples = (
        load_samples(known.test)
        if known.test
        else split(load_samples(known.data), SHARE, "sample", 0)[1]
    )

    print("| Preset | Exact | Within 2 | CER | Words/s | Published |\n|---|---|---|---|---|---|")
    for preset in known.presets:
        folder = known.folder / preset
        command = [sys.executable, "-P", "-m", "hwrc", "train", known.data, "--preset", preset]
        command += [
            "--valid-share",
            str(SHARE),
            "--split-by",
            "sample",
            "-o",
            str(folder),
            *options,
        ]
        subprocess.run(command, check=True)
        reader = Reader(folder / "model.onnx", threads=1)
        start = time.perf_counter()
        pages = list(read_samples(reader, samples, "word"))
        speed = len(pages) / (time.perf_counter() - start)
        found = measure(
            [(s.text, p.text) for s, p in zip(samples, pages, strict=True) if isinstance(p, Page)]
        )
        cells = (f"{found[key]:.1f}" for key in ("word_accuracy", "within_two_edits", "cer"))
        print(f"| {preset} | {' | '.join(cells)} | {speed:.0f} | {PUBLISHED[preset]} |", flush=True)


if __name__ == "__main__":
    main()
