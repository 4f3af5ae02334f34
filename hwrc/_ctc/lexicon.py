"""Dictionaries."""

import math
import os
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from hwrc import _core
from hwrc._ctc.pickling import StoredAsArguments, from_state
from hwrc._ctc.search import NormalForm
from hwrc._files.atomic import StrPath
from hwrc._runtime.checks import naming


class Lexicon(StoredAsArguments):
    """The words that a text may hold. Between words, any character but a word character is free.

    Args:
        words: The words, or a mapping from words to frequencies, which favour the common ones.
        word_chars: The characters that make words. By default they are the letters, and the digits
            too if most words have one. Other characters split an entry: "don't" adds "don" and "t".
        oov_penalty: What an unknown word costs, in nats. None allows no unknown word.
        case_variants: Whether the Capitalised and UPPER form of each word are allowed too.
        frequency_weight: What a word's log-frequency is multiplied by.

    Raises:
        ValueError: The words are not a collection of strings.

    Example:
        >>> lexicon = hwrc.Lexicon({"cat": 20, "cut": 1}, oov_penalty=5)
        >>> hwrc.Decoder("acotu", lexicon=lexicon).correct("cot")
        'cat'
    """

    def __init__(
        self,
        words: Iterable[str] | Mapping[str, float],
        *,
        word_chars: str | Iterable[str] | None = None,
        oov_penalty: float | None = None,
        case_variants: bool = False,
        frequency_weight: float = 0.3,
    ) -> None:
        if isinstance(words, str | bytes | os.PathLike):
            raise ValueError("words must be a collection of words; Lexicon.from_file reads a file")
        if oov_penalty is not None and math.isnan(oov_penalty):
            raise ValueError("oov_penalty is NaN")
        entries = words if isinstance(words, list) else list(words)
        try:
            text = "\n".join(entries)
        except TypeError as error:
            raise ValueError(f"words must be strings: {error}") from None
        if text.count("\n") >= len(entries):
            text = "\n".join(entry.strip().replace("\n", " ") for entry in entries)
        if not text.strip():
            raise ValueError("the lexicon has no words")
        counts = np.fromiter(words.values() if isinstance(words, Mapping) else (), np.dtype("<f8"))
        # One string, since 370,000 separate ones would take more memory than their trie.
        self._arguments = {
            "text": text,
            "frequencies": counts.tobytes(),
            "word_chars": None if word_chars is None else "".join(word_chars),
            "oov_penalty": None if oov_penalty in (None, math.inf) else abs(oov_penalty or 0),
            "case_variants": case_variants,
            "frequency_weight": frequency_weight,
        }

    @classmethod
    def from_file(cls, path: StrPath, **options: Any) -> "Lexicon":
        """Reads a text file with one word on each line. Either every word has a frequency, or none.

        Args:
            path: The file.
            options: The keyword arguments of `Lexicon`.

        Raises:
            OSError: The file cannot be opened.
            ValueError: It is not such a list. The message names the line.
        """
        from hwrc._ctc.word_lists import parse_word_list
        from hwrc._files.text import read_text

        with naming(path):
            words, frequencies = parse_word_list(read_text(path))
            lexicon = cls(words, **options)
        lexicon._arguments["frequencies"] = np.asarray(frequencies, "<f8").tobytes()
        return lexicon

    def __len__(self) -> int:
        return int(self._arguments["text"].count("\n")) + 1

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._arguments = from_state(state, "Lexicon")


def entries_of(lexicon: Lexicon) -> list[str]:
    return str(lexicon._arguments["text"]).split("\n")


def is_strict(lexicon: Lexicon) -> bool:
    return lexicon._arguments["oov_penalty"] is None


def add_lexicon(
    options: _core.Options, lexicon: Lexicon, characters: set[str], form: NormalForm
) -> None:
    stored = lexicon._arguments
    text = unicodedata.normalize(form, stored["text"])
    other_forms = f"{_capitalised(text)}\n{text.upper()}" if stored["case_variants"] else ""
    word_chars = stored["word_chars"]
    if word_chars is None:
        sample = text[:20_000].split("\n")
        codes = 2 * sum(any(map(str.isdigit, word)) for word in sample) > len(sample)
        word_chars = letters_among(characters, digits=codes)
    options.set_lexicon(
        text,
        np.frombuffer(stored["frequencies"], "<f8"),
        other_forms,
        unicodedata.normalize(form, word_chars) + word_chars,
        stored["oov_penalty"],
        stored["frequency_weight"],
    )


def _capitalised(text: str) -> str:
    """Gives each line a capital. Making a string of each line would take twice as long."""
    codes = np.frombuffer(f"\n{text}".encode("utf-32-le"), "<u4").copy()
    firsts = np.flatnonzero(codes[:-1] == ord("\n")) + 1
    letters, places = np.unique(codes[firsts], return_inverse=True)
    # A letter such as ß has no single capital, and stays as it is.
    capitals = (own.upper() if len(own.upper()) == 1 else own for own in map(chr, letters))
    codes[firsts] = np.fromiter(map(ord, capitals), codes.dtype)[places]
    return codes[1:].tobytes().decode("utf-32-le")


def letters_among(characters: Iterable[str], digits: bool = False) -> str:
    kinds = ("L", "M", "Nd") if digits else ("L", "M")
    return "".join(c for c in characters if unicodedata.category(c).startswith(kinds))
