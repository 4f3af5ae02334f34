"""What `language=` adds to the decoder: a soft dictionary and a character model."""

from typing import Any, NamedTuple

from hwrc._ctc.language_models import NgramModel
from hwrc._ctc.lexicon import Lexicon
from hwrc._engine import BUNDLED


class Weights(NamedTuple):
    oov_penalty: float
    frequency_weight: float
    lm_weight: float
    lm_bonus: float


# Found by tools/languages.py, on validation data.
LANGUAGES = {
    "en": Weights(8, 0.2, 0.3, 0.9),
    "fr": Weights(5, 0.2, 0.3, 0.9),
    "de": Weights(4, 0.2, 0.4, 0.6),
}


def word_frequencies(language: str) -> dict[str, float]:
    from spellchecker import SpellChecker

    return dict(SpellChecker(language=language).word_frequency.dictionary)


def language_options(language: str, alphabet: tuple[str, ...]) -> dict[str, Any]:
    return weighted_options(
        language, spellable(word_frequencies(language), alphabet), LANGUAGES[language]
    )


def spellable(words: dict[str, float], alphabet: tuple[str, ...]) -> dict[str, float]:
    known = set("".join(alphabet))
    return {word: count for word, count in words.items() if known.issuperset(word)}


def weighted_options(language: str, words: dict[str, float], weights: Weights) -> dict[str, Any]:
    lexicon = Lexicon(
        words,
        oov_penalty=weights.oov_penalty,
        case_variants=True,
        frequency_weight=weights.frequency_weight,
    )
    path = BUNDLED / f"{language}.arpa.gz"
    return {
        "lexicon": lexicon,
        "lm": NgramModel(path, weight=weights.lm_weight, bonus=weights.lm_bonus),
    }
