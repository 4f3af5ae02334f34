"""What `language=` adds to the decoder: a soft dictionary and a character model."""

from typing import NamedTuple

from hwrc._ctc.language_models import NgramModel
from hwrc._ctc.lexicon import Lexicon
from hwrc._reading.engine import BUNDLED


class Weights(NamedTuple):
    oov_penalty: float
    frequency_weight: float
    lm_weight: float
    lm_bonus: float


# Found by tools/languages.py, on validation data.
LANGUAGES = {
    "en": Weights(10, 0.2, 0.3, 1.2),
    "fr": Weights(5, 0.1, 0.5, 2.1),
    "de": Weights(2, 0.1, 0.5, 0.6),
}


def word_frequencies(language: str) -> dict[str, float]:
    from spellchecker import SpellChecker

    return dict(SpellChecker(language=language).word_frequency.dictionary)


def spellable_words(language: str, alphabet: tuple[str, ...]) -> dict[str, float]:
    known = set("".join(alphabet))
    return {w: count for w, count in word_frequencies(language).items() if known.issuperset(w)}


def lexicon_of(words: dict[str, float], weights: Weights) -> Lexicon:
    return Lexicon(
        words,
        oov_penalty=weights.oov_penalty,
        case_variants=True,
        frequency_weight=weights.frequency_weight,
    )


def model_of(language: str, weights: Weights) -> NgramModel:
    path = BUNDLED / f"{language}.arpa.gz"
    return NgramModel(path, weight=weights.lm_weight, bonus=weights.lm_bonus)
