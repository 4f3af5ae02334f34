"""Reading in a language: its search, and its choice for a page.

src_cpp/recognition/rescoring.h spares names and codes from the dictionary, and sets confidences.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from hwrc import _core
from hwrc._ctc.search import Search
from hwrc._model.calibration import DEFAULT_CALIBRATION, ConfidenceFeatures
from hwrc._model.spec import ModelSpec
from hwrc._reading.language_models import LANGUAGES, only_sizes_the_beam, search_in
from hwrc._threads import ForkSafeLock

# A first reading is in a language if its dictionary has this share of the longer words, with each
# counting by its confidence, and if those add up to enough.
_KNOWN_SHARE = 0.65
_ENOUGH_KNOWN = 1.5
_LONGER_WORD = re.compile(r"[^\W\d_]{3,}")


class Language(NamedTuple):
    search: Search
    rescorer: _core.LanguageRescorer


class Languages:
    """Makes each language's search for one model, when it is first needed."""

    def __init__(self, spec: ModelSpec, decoding: dict[str, Any]) -> None:
        self._alphabet, self._decoding = spec.alphabet, decoding
        self._calibration = spec.calibration or DEFAULT_CALIBRATION
        self._made: dict[tuple[str, bool], Language] = {}
        self._lock = ForkSafeLock()

    def get(self, name: str, own_options: bool = True) -> Language:
        # The caller's own dictionary, pattern or boosts are meant for names and numbers too.
        protect = only_sizes_the_beam(self._decoding)
        key = name, own_options or protect
        with self._lock:
            if key not in self._made:
                weights, decoding = (
                    self._calibration.languages[name],
                    self._decoding if key[1] else {},
                )
                search = search_in(name, weights, self._alphabet, decoding)
                rescorer = rescorer_for(
                    search, self._alphabet, self._calibration.confidence, protect
                )
                self._made[key] = Language(search, rescorer)
            return self._made[key]

    def choose(self, readings: Sequence[_core.Reading]) -> str | None:
        words = [
            (found[0], confidence)
            for reading in readings
            for text, confidence in reading.greedy_words()
            if not text.isupper() and (found := _LONGER_WORD.search(text))
        ]
        total = sum(confidence for _, confidence in words)
        if total < _ENOUGH_KNOWN:
            return None
        known = {}
        for name in LANGUAGES:
            search = self.get(name, own_options=False).search
            known[name] = sum(weight for text, weight in words if search.knows(text))
            if known[name] > 0.95 * total:
                break  # The other dictionaries need not be opened.
        best = max(known, key=known.__getitem__)
        return best if known[best] >= max(_ENOUGH_KNOWN, _KNOWN_SHARE * total) else None


def rescorer_for(
    search: Search, alphabet: Iterable[str], weights: ConfidenceFeatures, protect: bool
) -> _core.LanguageRescorer:
    """With `protect`, numbers, codes and names stay as the network read them."""
    characters = {
        character: _core.Character(
            is_word=character.isalnum() or character == "_",
            is_digit=character.isdecimal(),
            is_letter=character.isalpha(),
            is_upper=character.isupper(),
            is_lower=character.islower(),
            spelling=unicodedata.normalize(search.conventions.form, character),
        )
        for character in set("".join(alphabet))
    }
    return _core.LanguageRescorer(search.native, characters, weights, protect)
