"""Fine-tunes the bundled model on each unseen writer in turn, with `hwrc train`'s defaults.

    python benchmarks/run.py accuracy/fine_tuning VALID.tsv... [--writers PATTERN] [--sizes N...]

The tables must not be test splits. Of each writer with enough lines, the first 30 and the first 200
are for training and validating, and the last ones, up to 150, are for scoring. They are read
with the writer's language, which is French unless LANGUAGES has another.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from harness import timed

from hwrc._datasets import load_samples

SIZES = 30, 200
LANGUAGES = {"kurrent": "de", "hooker": "en", "iam-lines": "en"}
FEWEST_TO_SCORE, MOST_TO_SCORE = 9, 150


def hwrc(*arguments):
    command = [sys.executable, "-P", "-m", "hwrc", *map(str, arguments), "--threads", "1"]
    return subprocess.check_output(command)


def fine_tune(training, scoring, language):
    """The seconds that the command takes, and the CER with the language before and after."""
    with tempfile.TemporaryDirectory() as folder:
        tables = Path(folder, "training.tsv"), Path(folder, "scoring.tsv")
        for table, samples in zip(tables, (training, scoring), strict=True):
            table.write_text("".join(f"{s.image.resolve()}\t{s.text}\n" for s in samples))
        _, seconds = timed(lambda: hwrc("train", tables[0], "--from", "bundled", "-o", folder))
        models = (["--model", model, "--language", language] for model in ("general", folder))
        reports = [hwrc("eval", tables[1], "--json", "--level", "line", *model) for model in models]
    return seconds, *(json.loads(report)["cer"] for report in reports)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+")
    parser.add_argument("--writers", default="", help="only those in whose names it is found")
    parser.add_argument("--sizes", nargs="+", type=int, default=SIZES, choices=SIZES)
    arguments = parser.parse_args()
    print("| Writer | Trained on | Scored on | Seconds | CER before | After |")
    for data in arguments.tables:
        writers = defaultdict(list)
        for sample in load_samples(data):
            if re.search(arguments.writers, str(sample.writer)):
                writers[sample.writer].append(sample)
        for writer, samples in writers.items():
            sizes = [size for size in SIZES if size + FEWEST_TO_SCORE <= len(samples)]
            for size in sizes:
                if size not in arguments.sizes:
                    continue
                scoring = samples[max(sizes) :][-MOST_TO_SCORE:]
                language = LANGUAGES.get(Path(data).stem, "fr")
                seconds, *rates = fine_tune(samples[:size], scoring, language)
                print(
                    f"| {Path(data).stem} {writer} | {size} | {len(scoring)} "
                    f"| {seconds:.0f} | {' | '.join(f'{rate:.2f}' for rate in rates)} |",
                    flush=True,
                )
