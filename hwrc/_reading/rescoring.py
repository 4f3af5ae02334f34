"""Makes the rescorer that merges a line's greedy text with its text in a language.

src_cpp/recognition/rescoring.h spares names and codes from the dictionary, and sets confidences.
"""

import unicodedata
from collections.abc import Iterable

from hwrc import _core
from hwrc._ctc.search import Search
from hwrc._model.calibration import ConfidenceFeatures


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
