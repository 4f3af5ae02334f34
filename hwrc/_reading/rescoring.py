"""Reading in a language: its search, and its choice for a page.

src_cpp/recognition/rescoring.h spares names and codes from the dictionary, and sets confidences.
"""

import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from hwrc import _core
from hwrc._ctc.search import Search
from hwrc._model.calibration import DEFAULT_CALIBRATION, ConfidenceFeatures
from hwrc._model.spec import ModelSpec
from hwrc._reading.identification import LanguageIdentifier
from hwrc._reading.language_models import only_sizes_the_beam, search_in
from hwrc._runtime.threads import ForkSafeLock


class Language(NamedTuple):
    search: Search
    rescorer: _core.LanguageRescorer


class Languages:
    """Makes each language's search for one model, when it is first needed."""

    def __init__(
        self, spec: ModelSpec, decoding: dict[str, Any], vocabulary: Sequence[str] = ()
    ) -> None:
        self._alphabet, self._decoding, self._vocabulary = spec.alphabet, decoding, vocabulary
        self._calibration = spec.calibration or DEFAULT_CALIBRATION
        self._identifier = LanguageIdentifier(spec.alphabet)
        self._made: dict[str, Language] = {}
        self._lock = ForkSafeLock()

    def get(self, name: str) -> Language:
        # The caller's own dictionary, pattern or boosts are meant for names and numbers too.
        protect = only_sizes_the_beam(self._decoding)
        with self._lock:
            if name not in self._made:
                weights, confidence = (
                    self._calibration.languages[name],
                    self._calibration.confidence,
                )
                search = search_in(name, weights, self._alphabet, self._decoding, self._vocabulary)
                self._made[name] = Language(
                    search, rescorer_for(search, self._alphabet, confidence, protect)
                )
            return self._made[name]

    def choose(self, readings: Sequence[_core.Reading]) -> str | None:
        return self._identifier.identify(
            [text for own in readings for text, _ in own.greedy_words()]
        )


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
