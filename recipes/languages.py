"""Counts the character models that `--language` uses, and writes them to hwrc/_model/bundled.

    python recipes/languages.py DATA

DATA is the output of make_data.py. The models are counted from running text and training labels.
"""

import gzip
import random
import sys
import textwrap
from pathlib import Path

from corpus import texts

from hwrc._ctc.estimation import estimate_arpa
from hwrc._ctc.languages import model_file
from hwrc._datasets import load_samples
from hwrc._files.atomic import write_atomically
from hwrc._reading.language_models import LANGUAGES

TRAIN = {
    "en": ["iam-lines", "ondb", "hooker"],
    "fr": ["copiste-lines", "archives"],
    "de": ["dhsd-words"],
}
CHARACTERS_A_NOVEL = 40_000
ORDER, MIN_COUNT = 6, 5


def estimate(clones: Path, tables: Path) -> None:
    held_out, rng = texts.held_out_runs(tables), random.Random(0)
    for language in LANGUAGES:
        passages = [*texts.novels(clones, language, CHARACTERS_A_NOVEL)]
        passages += texts.web_english(clones) if language == "en" else []
        # Handwritten lines start and end anywhere in a sentence, and some are a single word.
        lines = [
            line
            for passage in texts.usable(passages, held_out)
            for line in textwrap.wrap(passage, rng.choice([12, 45, 60, 60]), break_long_words=False)
        ]
        labels = {
            s.text for name in TRAIN[language] for s in load_samples(tables / f"train/{name}.tsv")
        }
        lines += sorted(label for label in labels if not texts.repeats(label, held_out))
        arpa = estimate_arpa(lines, ORDER, MIN_COUNT).encode()
        write_atomically(model_file(language), gzip.compress(arpa, mtime=0))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    estimate(Path(sys.argv[1], "clones"), Path(sys.argv[1], "tables"))
