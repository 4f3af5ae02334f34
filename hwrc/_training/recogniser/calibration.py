"""Fits a trained model's language weights and confidence, on its validation samples."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from hwrc._ctc.decoder import Decoder, search_of
from hwrc._ctc.language_models import NgramModel, reweighted
from hwrc._ctc.languages import LanguageWeights, lexicon_of, model_file, spellable_words
from hwrc._evaluation.metrics import words_right
from hwrc._model.calibration import (
    DEFAULT_CALIBRATION,
    Calibration,
    ConfidenceFeatures,
)
from hwrc._reading.language_models import LANGUAGES
from hwrc._reading.rescoring import rescorer_for

# With fewer characters than this in a language, a fit would follow chance, so none is made.
FEWEST_CHARACTERS = 5000
MOST_CHARACTERS = 100_000  # More than these, in all languages together, would only take longer.

_NEIGHBOURS = 40  # So many samples in a row are taken to be in one language.
_KNOWN_SHARE = 0.4  # That language's dictionary has at least this share of their letters' words.
_STEPS = LanguageWeights(oov_penalty=1.5, frequency_weight=0.1, lm_weight=0.1, lm_bonus=0.4)
_LEAST_GAIN = 0.01  # A step has to remove this share of the errors.
_PRIOR = 5  # The start's confidence weights pull on the fit with this precision.


class Scored(NamedTuple):
    text: str
    log_probabilities: np.ndarray  # [frames, classes]


def fit_calibration(
    samples: Sequence[Scored], alphabet: tuple[str, ...], start: Calibration
) -> Calibration:
    """`start` stays as it is for a language with too few samples."""
    words = {language: spellable_words(language, alphabet) for language in LANGUAGES}
    languages = dict(start.languages)
    observed: list[tuple[ConfidenceFeatures, bool]] = []
    for language, own in _by_language(samples, words).items():
        if sum(len(sample.text) for sample in own) >= FEWEST_CHARACTERS:
            trial = _Trial(own, alphabet, words[language], NgramModel(model_file(language)))
            languages[language] = trial.best_weights(languages[language])
            observed += trial.features(languages[language])
    if not observed:
        return start
    return Calibration(languages, _logistic_regression(observed, start.confidence))


def _by_language(
    samples: Sequence[Scored], words: dict[str, dict[str, float]]
) -> dict[str, list[Scored]]:
    """A single label may be one name, so runs of neighbours are judged together."""
    groups: dict[str, list[Scored]] = {language: [] for language in words}
    for first in range(0, len(samples), _NEIGHBOURS):
        run = samples[first : first + _NEIGHBOURS]
        written = re.findall(r"[^\W\d_]{3,}", " ".join(sample.text for sample in run).lower())
        known = {name: sum(word in own for word in written) for name, own in words.items()}
        best = max(known, key=known.__getitem__)
        if known[best] > _KNOWN_SHARE * len(written):
            groups[best] += run
    return groups


class _Trial(NamedTuple):
    """One language's samples, to be decoded with any weights."""

    samples: list[Scored]
    alphabet: tuple[str, ...]
    words: dict[str, float]
    model: NgramModel

    def decoder(self, weights: LanguageWeights) -> Decoder:
        lm = reweighted(self.model, weights.lm_weight, weights.lm_bonus)
        return Decoder(self.alphabet, lexicon=lexicon_of(self.words, weights), lm=lm, kind="logits")

    def errors(self, weights: LanguageWeights) -> int:
        decode = self.decoder(weights).decode
        return sum(
            Levenshtein.distance(text, " ".join(decode(scores).split()))
            for text, scores in self.samples
        )

    def best_weights(self, best: LanguageWeights) -> LanguageWeights:
        """Moves one weight at a time, for as long as a step helps."""
        least = self.errors(best)
        for index, size in enumerate(_STEPS):
            start = best
            for step in (size, -size):
                while (value := round(best[index] + step, 2)) >= 0:
                    moved = LanguageWeights._make([*best[:index], value, *best[index + 1 :]])
                    if (errors := self.errors(moved)) >= (1 - _LEAST_GAIN) * least:
                        break
                    best, least = moved, errors
                if best != start:
                    break
        return best

    def features(self, weights: LanguageWeights) -> Iterator[tuple[ConfidenceFeatures, bool]]:
        """Yields those of each word that is read, and whether the word is right."""
        decoder, plain = self.decoder(weights), Decoder(self.alphabet, kind="logits")
        rescorer = rescorer_for(
            search_of(decoder), self.alphabet, DEFAULT_CALIBRATION.confidence, True
        )
        for text, scores in self.samples:
            greedy = plain.align(scores, plain.greedy(scores)).words
            best = [word for found in decoder.search(scores) for word in found.words]
            weighed = rescorer.weigh(greedy, best)
            right = words_right(text, [word for word, _ in weighed])
            yield from zip((ConfidenceFeatures(*each) for _, each in weighed), right, strict=True)


def _logistic_regression(
    observed: Sequence[tuple[ConfidenceFeatures, bool]], start: ConfidenceFeatures
) -> ConfidenceFeatures:
    """Newton's method, from zero, where it cannot overshoot."""
    features, right = (np.array(column, float) for column in zip(*observed, strict=True))
    weights = np.zeros(len(start))
    for _ in range(20):
        chances = 1 / (1 + np.exp(-features @ weights))
        curvature = (features.T * chances * (1 - chances)) @ features + _PRIOR * np.eye(len(start))
        slope = features.T @ (right - chances) - _PRIOR * (weights - start)
        weights += np.linalg.solve(curvature, slope)
    return ConfidenceFeatures(*weights.round(3).tolist())
