"""The bundled languages: a soft dictionary and a character model for each."""

import gzip
import importlib.util
import itertools
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from hwrc._ctc.language_models import NgramModel
from hwrc._ctc.lexicon import Lexicon
from hwrc._runtime.checks import one_of


class LanguageWeights(NamedTuple):
    oov_penalty: float
    frequency_weight: float
    lm_weight: float
    lm_bonus: float


# A network with no weights of its own is decoded with these.
DEFAULT_WEIGHTS = {
    "en": LanguageWeights(5, 0.1, 0.4, 1.6),
    "fr": LanguageWeights(0.5, 0.2, 0.4, 1.6),
    "de": LanguageWeights(0.5, 0.1, 0.5, 1.8),
    **dict.fromkeys(("es", "it", "pt", "nl"), LanguageWeights(0.5, 0.1, 0.35, 1.3)),
}


def words_file(language: str) -> Path:
    """It is pyspellchecker's. That package's own loader takes twice as long as reading it does."""
    package = importlib.util.find_spec("spellchecker")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("the languages' dictionaries need the package pyspellchecker")
    return Path(package.origin).with_name("resources") / f"{language}.json.gz"


def spellable_words(language: str, alphabet: Iterable[str]) -> dict[str, float]:
    words: dict[str, float] = json.loads(gzip.decompress(words_file(language).read_bytes()))
    for word in list(itertools.filterfalse(set("".join(alphabet)).issuperset, words)):
        del words[word]
    return words


def lexicon_of(words: dict[str, float], weights: LanguageWeights) -> Lexicon:
    return Lexicon(
        words,
        oov_penalty=weights.oov_penalty,
        case_variants=True,
        frequency_weight=weights.frequency_weight,
    )


def model_file(language: str) -> Path:
    return Path(__file__).parents[1] / "_model/bundled" / f"{language}.arpa.gz"


def unpacked_model(language: str) -> bytes:
    return gzip.decompress(model_file(language).read_bytes())


def model_of(source: Path | bytes, weights: LanguageWeights) -> NgramModel:
    return NgramModel(source, weight=weights.lm_weight, bonus=weights.lm_bonus)


def parts_of(language: str, tokens: list[str], lexicon: Any, lm: Any) -> tuple[Any, Any]:
    """The lexicon and the model for another network's alphabet, unless they are given."""
    one_of("language", language, DEFAULT_WEIGHTS)
    weights = DEFAULT_WEIGHTS[language]
    characters = set("".join(token for token in tokens if not re.fullmatch(r"<.+>|\[.+\]", token)))
    in_capitals = not any(map(str.islower, characters))
    if lexicon is None:
        words = spellable_words(language, map(str.lower, characters) if in_capitals else characters)
        lexicon = lexicon_of(
            {w.upper(): n for w, n in words.items()} if in_capitals else words, weights
        )
    if lm is None:
        lm = model_of(_swapped_model(language) if in_capitals else model_file(language), weights)
    return lexicon, lm


def _swapped_model(language: str) -> bytes:
    """It reads capitals as the language's small letters."""
    arpa = unpacked_model(language).decode()
    return re.sub(r"(?<=[\t ])[^\W\d_](?=\s)", lambda found: _swapped(found[0]), arpa).encode()


def _swapped(letter: str) -> str:
    return letter.swapcase() if letter.swapcase().swapcase() == letter else letter
