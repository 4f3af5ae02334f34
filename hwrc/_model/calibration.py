"""What suits reading to one model: the languages' weights, and what its confidence means."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from hwrc._ctc.languages import DEFAULT_WEIGHTS, LanguageWeights


class ConfidenceFeatures(NamedTuple):
    """The inputs, or the weights, of a logistic regression for whether a word is right.

    The network's own probability knows nothing of the language: it is too low for a word of the
    dictionary, and far too low for one that the language has corrected.
    """

    constant: float
    odds: float  # This is the logarithm of the network's odds.
    known: float
    odds_if_known: float
    changed: float  # It says whether the word differs from the greedy reading.
    odds_if_changed: float
    length: float  # This is a logarithm too.
    # The network's mean confidence in the line's words. A hard hand, or an old spelling, often
    # gives a word of the dictionary that is not the one written.
    line_confidence: float
    line_confidence_if_known: float


class Calibration(NamedTuple):
    languages: Mapping[str, LanguageWeights]
    confidence: ConfidenceFeatures

    def to_json(self) -> dict[str, Any]:
        def named(values: LanguageWeights | ConfidenceFeatures) -> dict[str, float]:
            return dict(zip(type(values).__match_args__, values, strict=True))

        languages = {name: named(weights) for name, weights in self.languages.items()}
        return {"languages": languages, "confidence": named(self.confidence)}

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Calibration":
        """A language that the file does not have keeps the default weights."""
        own = {name: LanguageWeights(**each) for name, each in dict(fields["languages"]).items()}
        confidence = ConfidenceFeatures(**fields["confidence"])
        parts = confidence, *own.values()
        if not all(math.isfinite(value) for part in parts for value in part):
            raise ValueError("a weight of the calibration is not finite")
        return cls({**DEFAULT_CALIBRATION.languages, **own}, confidence)


# A model with no calibration of its own is read with this one.
DEFAULT_CALIBRATION = Calibration(
    DEFAULT_WEIGHTS,
    ConfidenceFeatures(
        constant=-1.035,
        odds=0.909,
        known=0.911,
        odds_if_known=-0.153,
        changed=-0.255,
        odds_if_changed=-0.58,
        length=0.323,
        line_confidence=0.588,
        line_confidence_if_known=1.044,
    ),
)
