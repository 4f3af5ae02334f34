"""Language models for the decoder."""

import os
import re
import unicodedata
import warnings
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from hwrc import _core
from hwrc._ctc.lexicon import Lexicon, letters_among
from hwrc._ctc.pickling import StoredAsArguments
from hwrc._ctc.search import NormalForm
from hwrc._files.atomic import StrPath
from hwrc._files.text import MAX_TEXT_BYTES, as_utf8, read_within, unpacked
from hwrc._runtime.checks import naming, one_of

SPACE_TOKEN = "<space>"
BIGRAM_MODES = ("Words", "NGrams", "NGramsForecast", "NGramsForecastAndSample")
# A model's probability for <unk> already pays for so many characters. It was chosen with the
# default cost, on validation lines and on speech.
_FREE_CHARACTERS = 1.5
_KENLM_MARK = b"mmap lm "
_MAX_KENLM_BYTES = 8 << 30
Unit = Literal["word", "character"]


class NgramModel(StoredAsArguments):
    r"""A back-off n-gram language model over words or characters.

    Args:
        source: The path or the bytes of an ARPA file or a KenLM binary file, plain or gzipped.
        weight: What its log-probabilities are multiplied by.
        bonus: Nats that are added for each word or character, as a model favours short texts.
        unit: "word" or "character". By default it is "character" if each token is one character or
            a mark such as <space>.
        unknown_character_cost: Nats that each character of an unknown word costs, before `weight`.
            With 0, an unknown word has just the probability of <unk>, as in KenLM.

    Raises:
        OSError: The file cannot be opened.
        ValueError: It is damaged, is past a limit, or is a kind of KenLM file that is not read.

    Example:
        >>> lines = ["\\data\\", "ngram 1=2", "\\1-grams:", "-1 cat", "-2 cot", "\\end\\"]
        >>> hwrc.NgramModel("\n".join(lines).encode()).score("cat cot")
        -3.0
    """

    def __init__(
        self,
        source: StrPath | bytes,
        *,
        weight: float = 0.5,
        bonus: float = 1.0,
        unit: Unit | None = None,
        unknown_character_cost: float = 1.5,
    ) -> None:
        one_of("unit", unit, (None, "word", "character"))
        data = source if isinstance(source, bytes) else _read_model(source)
        with naming("<bytes>" if isinstance(source, bytes) else os.fspath(source)):
            self._native = _parsed(unpacked(data))
        if unit is None:
            spelt = (_is_character(t) or re.fullmatch("<.+>", t) for t in self._native.vocabulary())
            unit = "character" if all(spelt) else "word"
        self._arguments = {"source": data, "weight": weight, "bonus": bonus, "unit": unit}
        self._arguments["unknown_character_cost"] = unknown_character_cost

    @property
    def order(self) -> int:
        """The length of its longest n-grams."""
        return self._native.order

    def score(self, text: str | Sequence[str]) -> float:
        """Returns log10 of a sentence's probability, with <s> before it and </s> after it.

        Args:
            text: The sentence, or a list of its tokens.
        """
        if isinstance(text, str):
            words = self._arguments["unit"] == "word"
            text = text.split() if words else [SPACE_TOKEN if c.isspace() else c for c in text]
        return self._native.score(list(text))


def add_ngrams(options: _core.Options, model: NgramModel, form: NormalForm) -> None:
    stored = model._arguments
    cost, weights = stored["unknown_character_cost"], (stored["weight"], stored["bonus"])
    options.set_lm(model._native, stored["unit"] == "word", *weights, _FREE_CHARACTERS * cost, cost)
    for token in model._native.vocabulary():
        if not unicodedata.is_normalized(form, token):
            options.add_alias(unicodedata.normalize(form, token), token)


def native_model(model: NgramModel) -> _core.NgramModel:
    return model._native


def is_binary(model: NgramModel) -> bool:
    return model._native.is_hashed


def file_of(model: NgramModel) -> bytes:
    """Returns the model's file as KenLM can read it."""
    data = unpacked(model._arguments["source"])
    return data if is_binary(model) else as_utf8(data)


def warn_if_case_differs(model: NgramModel, characters: set[str]) -> None:
    """Then nearly every word is unknown to it, and it makes the text much worse."""
    tokens = [t for t in model._native.vocabulary()[:5000] if not re.fullmatch("<.+>", t)]
    spelt, other = (
        sum(
            characters.issuperset(change(token))
            for token in tokens
            if token.lower() != token.upper()
        )
        for change in (str, str.lower if any(map(str.islower, characters)) else str.upper)
    )
    if other > 2 * spelt:
        warnings.warn(
            f"the alphabet can spell only {spelt} of the model's first {len(tokens)} tokens, "
            f"and could spell {other} if their letter case matched",
            stacklevel=4,
        )


def vocabulary_of(model: NgramModel) -> list[str]:
    return model._native.vocabulary()


def reweighted(model: NgramModel, weight: float, bonus: float) -> NgramModel:
    """The same model, without reading it again."""
    other = NgramModel.__new__(NgramModel)
    other._native = model._native
    other._arguments = model._arguments | {"weight": weight, "bonus": bonus}
    return other


def has_loose_accents(model: NgramModel) -> bool:
    """Whether it is a model of characters, some of which are accents on their own."""
    tokens = model._native.vocabulary() if model._arguments["unit"] == "character" else []
    return any(unicodedata.combining(token[0]) for token in tokens)


def _is_character(token: str) -> bool:
    return len(unicodedata.normalize("NFC", token)) == 1 or len(token) == 1


def _read_model(path: StrPath) -> bytes:
    with open(path, "rb", buffering=0) as file:
        is_kenlm = False
        if file.seekable():  # A pipe has no size to check, and could not go back.
            is_kenlm = file.read(len(_KENLM_MARK)) == _KENLM_MARK
            file.seek(0)
        return read_within(file, _MAX_KENLM_BYTES if is_kenlm else MAX_TEXT_BYTES)


def _parsed(data: bytes) -> _core.NgramModel:
    if data.startswith(_KENLM_MARK):
        return _core.NgramModel.from_kenlm(np.frombuffer(data, np.uint8))
    return _core.NgramModel(as_utf8(data))


class WordBigram(StoredAsArguments):
    """The language model of word beam search (Scheidl, Fiel and Sablatnig, 2018).

    Args:
        corpus: The text to count word pairs in. Its words are the dictionary too, unless the
            decoder is given a lexicon.
        mode: "Words" uses the dictionary alone. "NGrams" scores each finished word.
            "NGramsForecast" also scores unfinished ones. "NGramsForecastAndSample" is the same
            here, because the exact forecast is cheaper than a sample.
        smoothing: The k of add-k smoothing.

    Raises:
        ValueError: The corpus is not a string, or the mode is none of these.

    Example:
        >>> decoder = hwrc.Decoder("ab ", lm=hwrc.WordBigram("ab ab b"))
        >>> decoder.decode([[0.1, 0.9, 0.0, 0.0], [0.6, 0.0, 0.4, 0.0]])
        'ab'
    """

    def __init__(self, corpus: str, *, mode: str = "NGrams", smoothing: float = 0.01) -> None:
        if not isinstance(corpus, str):
            raise ValueError(f"corpus must be text, not {type(corpus).__name__}")
        known = {name.lower(): name for name in BIGRAM_MODES}
        one_of("mode", mode := known.get(str(mode).lower(), mode), BIGRAM_MODES)
        self._arguments = {"corpus": corpus, "mode": mode, "smoothing": smoothing}


def lexicon_of_corpus(bigram: WordBigram, word_chars: str | None = None, **options: Any) -> Lexicon:
    corpus = bigram._arguments["corpus"]
    letters = letters_among(set(corpus)) if word_chars is None else word_chars
    words = re.findall(f"[{re.escape(letters)}]+", corpus) if letters else []
    if not words:
        raise ValueError("corpus: it has no words")
    return Lexicon(list(dict.fromkeys(words)), word_chars=word_chars, **options)


def add_bigram(
    options: _core.Options, bigram: WordBigram, form: NormalForm, own_lexicon: bool
) -> None:
    stored = bigram._arguments
    if stored["mode"] != "Words":
        corpus = unicodedata.normalize(form, stored["corpus"])
        options.set_bigram(corpus, stored["smoothing"], stored["mode"] != "NGrams", own_lexicon)
