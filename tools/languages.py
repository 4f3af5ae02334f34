"""Makes what `--language` uses.

    python tools/languages.py estimate CLONES TABLES   writes hwrc/_model/bundled/LANGUAGE.arpa.gz
    python tools/languages.py tune TABLES              prints LANGUAGES, for _reading/languages.py
    python tools/languages.py calibrate TABLES         prints CALIBRATION, for _reading/linguist.py

CLONES and TABLES are those of make_tables.py. The character models are counted from running text
and training labels. All else is fitted to the bundled model, on validation data.
"""

import gzip
import random
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from corpus import texts
from outputs import network_outputs

from hwrc import Decoder, Hypothesis, NgramModel
from hwrc._ctc.decoder import search_of
from hwrc._ctc.estimation import estimate_arpa
from hwrc._ctc.hypothesis import WordSpan
from hwrc._ctc.language_models import reweighted
from hwrc._datasets import load_samples
from hwrc._files.atomic import write_atomically
from hwrc._jobs.metrics import measure, words_right
from hwrc._reading.language_models import (
    LANGUAGES,
    Weights,
    lexicon_of,
    model_file,
    spellable_words,
)
from hwrc._reading.rescoring import ConfidenceFeatures, weigh

TRAIN = {
    "en": ["iam-lines", "ondb", "hooker"],
    "fr": ["copiste-lines", "archives"],
    "de": ["dhsd-words"],
}
VALID = {
    "en": ["iam-lines", "iam-words", "hooker"],
    "fr": ["copiste-lines", "archives"],
    "de": ["dhsd-words"],
}
CHARACTERS_A_NOVEL = 40_000
CHARACTERS_A_TABLE = 12_000  # Of validation data.
ORDER, MIN_COUNT = 6, 5
STEPS = Weights(oov_penalty=1.5, frequency_weight=0.1, lm_weight=0.1, lm_bonus=0.4)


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


class Trial:
    """A language's validation lines, to be decoded with any weights."""

    def __init__(self, tables: Path, language: str) -> None:
        samples = []
        for name in VALID[language]:
            table = load_samples(tables / f"valid/{name}.tsv")
            samples += table[:: max(1, sum(len(s.text) for s in table) // CHARACTERS_A_TABLE)]
        self.truths = [sample.text for sample in samples]
        self.tokens, self.scores = network_outputs(samples)
        self.words = spellable_words(language, tuple(self.tokens))
        self.model = NgramModel(model_file(language))

    def decoder(self, weights: Weights) -> Decoder:
        lm = reweighted(self.model, weights.lm_weight, weights.lm_bonus)
        return Decoder(self.tokens, lexicon=lexicon_of(self.words, weights), lm=lm, kind="logits")

    def cer(self, weights: Weights) -> float:
        read = (" ".join(text.split()) for text in map(self.decoder(weights).decode, self.scores))
        return measure(list(zip(self.truths, read, strict=True)))["cer"]

    def features(self, weights: Weights) -> Iterator[tuple[ConfidenceFeatures, bool]]:
        """For each word that is read, and whether it is right."""
        decoder, plain = self.decoder(weights), Decoder(self.tokens, kind="logits")
        for truth, scores in zip(self.truths, self.scores, strict=True):
            greedy = plain.align(scores, plain.greedy(scores)).words
            weighed = list(weigh(greedy, _words(decoder.search(scores)), search_of(decoder), True))
            right = words_right(truth, [word.text for word, _ in weighed])
            yield from zip((features for _, features in weighed), right, strict=True)


def _words(found: list[Hypothesis]) -> tuple[WordSpan, ...]:
    return found[0].words if found else ()


def tune(tables: Path) -> None:
    """One weight at a time, for as long as a step helps."""
    for language, best in LANGUAGES.items():
        trial = Trial(tables, language)
        least = trial.cer(best)
        for field in Weights._fields:
            for step in (getattr(STEPS, field), -getattr(STEPS, field)):
                start = best
                while (value := round(getattr(best, field) + step, 2)) >= 0:
                    if (found := trial.cer(best._replace(**{field: value}))) >= least:
                        break
                    best, least = best._replace(**{field: value}), found
                if best != start:
                    break
        print(language, best, f"CER {least:.2f}", flush=True)


def calibrate(tables: Path) -> None:
    """Logistic regression, by Newton's method."""
    words = [
        word
        for name, weights in LANGUAGES.items()
        for word in Trial(tables, name).features(weights)
    ]
    features, right = (np.array(column, float) for column in zip(*words, strict=True))
    weights = np.zeros(features.shape[1])
    for _ in range(20):
        chances = 1 / (1 + np.exp(-features @ weights))
        curvature = (features.T * chances * (1 - chances)) @ features + np.eye(len(weights))
        weights += np.linalg.solve(curvature, features.T @ (right - chances) - weights)
    print(ConfidenceFeatures(*weights.round(3).tolist()))


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["estimate", clones, tables]:
            estimate(Path(clones), Path(tables))
        case ["tune", tables]:
            tune(Path(tables))
        case ["calibrate", tables]:
            calibrate(Path(tables))
        case _:
            sys.exit(__doc__)
