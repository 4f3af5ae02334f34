"""Fine-tunes the bundled model on one unseen writer.

    python benchmarks/fine_tuning.py LINES.tsv WRITER

LINES must not be a test split. Up to 100 of the writer's lines are for training and choosing the
epoch, and a quarter, at least, are kept for scoring.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from hwrc._datasets import load_samples


def hwrc(*arguments):
    return subprocess.check_output([sys.executable, "-P", "-m", "hwrc", *map(str, arguments)])


if __name__ == "__main__":
    samples = load_samples(sys.argv[1])
    rows = [f"{s.image.resolve()}\t{s.text}\n" for s in samples if s.writer == sys.argv[2]]
    count = len(rows)
    used = min(100, count * 3 // 4)
    with tempfile.TemporaryDirectory() as folder:
        train, kept = Path(folder, "train.tsv"), Path(folder, "kept.tsv")
        train.write_text("".join(rows[:used]))
        kept.write_text("".join(rows[used:]))
        hwrc("train", train, "--from", "bundled", "--minutes", 1, "--threads", 1, "-o", folder)
        for name, options in (("before", []), ("after", ["--model", folder])):
            cer = json.loads(hwrc("eval", kept, "--json", *options))["cer"]
            print(f"{name} a minute on {used} lines: CER {cer:.2f} on {count - used} others")
