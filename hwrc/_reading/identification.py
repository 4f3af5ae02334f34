"""Tells a page's language from the network's scores. src_cpp/recognition/identification.h says how.

A dictionary has few of the words of a hard hand, but misread words still have the language's
letter sequences. A language that we lack is about equally unlikely under all of ours.
"""

import functools
import operator
import string
import zlib
from collections.abc import Sequence
from typing import NamedTuple

from hwrc import _core
from hwrc._model.locations import BUNDLED
from hwrc._reading.language_models import LANGUAGES

TABLE_FILE = BUNDLED / "letters.bin.gz"
KINDS, SLOTS = 28, 8

# These are in nats, and were chosen on validation data.
_PRIORS = {"en": 7.0, "fr": 4.0, "de": 3.0}  # A word or two say little, and these are commonest.
_MOST_COST = 3.0  # Text that costs more for each letter is in none of our languages,
_ALLOWANCE = 12  # unless it is too short to tell.
_DOUBT = 0.45  # A language that costs less than this more for each letter is still plausible.
# A text with more brackets and operators for each letter is a program. It may have one more, so
# that a line of prose has room for a pair of brackets.
_MOST_SIGNS = 0.04
_SIGNS = frozenset("()[]{}=_<>*+")


class Identified(NamedTuple):
    language: str | None
    plausible: tuple[str, ...]  # A better reading might show one of these. The likeliest is first.
    is_foreign: bool = False  # It has much writing, which looks like none of our languages.


def kind_of(token: str) -> int:
    """Returns 1 to 26 for a to z, 27 for any other letter, -1 for a sign, and else 0."""
    if not token.isalpha():
        return -(token in _SIGNS)
    return string.ascii_lowercase.find(token[0].lower()) + 1 or KINDS - 1


class LanguageIdentifier:
    def __init__(self, alphabet: Sequence[str]) -> None:
        self._native = _core.LanguageIdentifier(_table(), [0, *map(kind_of, alphabet)])
        self._priors = [_PRIORS.get(language, 0) for language in LANGUAGES]

    def identify(self, readings: list[_core.Reading]) -> Identified:
        nats, letters, signs = self._native.costs(readings)
        if letters < 2 or signs > 1 + _MOST_SIGNS * letters:
            return Identified(None, ())
        ranked = sorted(zip(map(operator.sub, nats, self._priors), LANGUAGES, strict=True))
        least, language = ranked[0]
        plausible = tuple([name for cost, name in ranked if cost - least < _DOUBT * letters])
        # A prior ranks our languages among themselves. It says nothing against a foreign one.
        is_foreign = min(nats) > _MOST_COST * letters + _ALLOWANCE
        return Identified(None if is_foreign else language, plausible, is_foreign)


@functools.cache
def _table() -> bytes:
    return zlib.decompress(TABLE_FILE.read_bytes(), wbits=31, bufsize=KINDS**4 * SLOTS)
