"""The CER of each test set with no language, with its own, and with default settings.

    python benchmarks/run.py accuracy/sets TABLES

TABLES is the folder that recipes/make_data.py writes. A set that it lacks is passed over.
"""

import logging
import sys
from pathlib import Path

from hwrc._datasets import load_samples
from hwrc._evaluation.samples import read_samples, report, usual_level
from hwrc._reading.pipeline import Pipeline

SETS = {
    "test/iam-lines": "en",
    "test/iam-words": "en",
    "test/copiste-lines": "fr",
    "test/dhsd-words": "de",
    "test/archives": "fr",
    "test/cremma20": "fr",
    "test/episearch": "it",
    "test/german-archives": "de",
    "valid/kurrent": "de",
    "test/names": "en",
    "test/cheques": "en",
    "test/diagram-lines": "en",
}


def main(tables):
    logging.disable(logging.WARNING)
    print("| Set | Samples | No language | Its language | Default | Exact | Confidence gap |")
    for name, language in SETS.items():
        if not (table := Path(tables, f"{name}.tsv")).exists():
            continue
        samples, found = load_samples(table), []
        for each in (None, language, "auto"):
            pages = read_samples(Pipeline(language=each), samples, usual_level(samples))
            found.append(report(list(zip(samples, pages, strict=True)), None, 0))
        rates = (f"{figures['cer']:.2f}" for figures in found)
        others = (f"{found[-1][key]:.1f}" for key in ("word_accuracy", "confidence_gap"))
        print("", name, len(samples), *rates, *others, "", sep=" | ", flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
