"""Counts what `--language` uses, and writes it to hwrc/_model/bundled.

    python recipes/languages.py DATA [LANGUAGE...]

DATA is the output of make_data.py. Each LANGUAGE, or else each of them, gets a character model from
running text and training labels. The table that tells the languages apart is always counted anew.
"""

import gzip
import random
import sys
import textwrap
from pathlib import Path

import numpy as np
from corpus import texts

from hwrc import _core
from hwrc._ctc.estimation import estimate_arpa
from hwrc._ctc.languages import model_file
from hwrc._datasets import load_samples
from hwrc._files.atomic import write_atomically
from hwrc._reading.identification import KINDS, SLOTS, TABLE_FILE, kind_of
from hwrc._reading.language_models import LANGUAGES

TRAIN = {
    "en": ["iam-lines", "ondb", "hooker"],
    "fr": ["copiste-lines", "archives"],
    "de": ["dhsd-words"],
}
CHARACTERS_A_NOVEL = 40_000
ORDER, MIN_COUNT = 6, 5
# The wheel has no room for more, and these languages' models are also the least used.
SMALLER = {"es": 12, "it": 12, "pt": 12, "nl": 12}
SMOOTHING = 8  # A context's own counts weigh as much as those of a shorter one from so many on.


def lines_in(language: str, clones: Path, tables: Path, held_out: set[texts.Run]) -> list[str]:
    rng = random.Random(0)
    passages = [*texts.novels(clones, language, CHARACTERS_A_NOVEL)]
    passages += texts.web_english(clones) if language == "en" else []
    # Handwritten lines start and end anywhere in a sentence, and some are a single word.
    lines = [
        line
        for passage in texts.usable(passages, held_out)
        for line in textwrap.wrap(passage, rng.choice([12, 45, 60, 60]), break_long_words=False)
    ]
    found = (path for name in TRAIN.get(language, ()) for path in tables.glob(f"train/{name}.tsv"))
    labels = {sample.text for path in found for sample in load_samples(path)}
    return lines + sorted(label for label in labels if not texts.repeats(label, held_out))


def letter_costs(lines: list[str]) -> np.ndarray:
    """Returns the costs of 4-grams in nats, as [last letter][the one before][and before][next]."""
    letters: list[int] = []
    for line in lines:
        kinds = np.maximum([0, *map(kind_of, line), 0], 0)
        letters += [*kinds[(kinds > 0) | (np.roll(kinds, 1) > 0)].tolist(), 0, 0]
    grams = np.lib.stride_tricks.sliding_window_view(np.array([0, 0, 0, *letters]), 4)
    grams = grams[(grams[:, 2] > 0) | (grams[:, 3] > 0)]
    counts = np.zeros(4 * [KINDS])
    np.add.at(counts, tuple(grams.T[[2, 1, 0, 3]]), 1)
    chances = np.full(KINDS, 1 / KINDS)
    for known in range(4):
        own = counts.sum(axis=tuple(range(known, 3)), keepdims=True)
        chances = (own + SMOOTHING * chances) / (own.sum(axis=3, keepdims=True) + SMOOTHING)
    return np.asarray(-np.log(chances))


def main(data: Path, wanted: list[str]) -> None:
    held_out = texts.held_out_runs(data / "tables")
    table = np.full((*4 * [KINDS], SLOTS), 255, np.uint8)
    for slot, language in enumerate(LANGUAGES):
        lines = lines_in(language, data / "clones", data / "tables", held_out)
        # No one misread letter may count for much.
        table[..., slot] = np.round(_core.LETTER_COSTS_PER_NAT * letter_costs(lines).clip(0, 9))
        if language in wanted:
            arpa = estimate_arpa(lines, ORDER, SMALLER.get(language, MIN_COUNT)).encode()
            write_atomically(model_file(language), gzip.compress(arpa, mtime=0))
    write_atomically(TABLE_FILE, gzip.compress(table.tobytes(), mtime=0))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2:] or list(LANGUAGES))
