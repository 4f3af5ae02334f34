from dataclasses import dataclass
from typing import NamedTuple

from hwrc import _core


class WordSpan(NamedTuple):
    text: str
    span: tuple[int, int]  # Frames [begin, end).
    confidence: float  # The probability that its frames spell it and the spaces beside it.


@dataclass(frozen=True)
class Hypothesis:
    """A text that a decoder has found. Its scores are natural logarithms.

    Attributes:
        text: The text.
        labels: The column of each of its tokens.
        log_prob: The network's log-probability of the text, summed over alignments.
        score: That, plus the scores of the lexicon, the language model and boosts.
        spans: Each label's frames in the best alignment, as (begin, end) with the end excluded.
        confidences: Each label's highest probability in its span.
        words: The runs of labels between white space. Each has `text`, `span` and `confidence`.
    """

    text: str
    labels: tuple[int, ...]
    log_prob: float
    score: float
    spans: tuple[tuple[int, int], ...]
    confidences: tuple[float, ...]
    words: tuple[WordSpan, ...]


MAKER = _core.HypothesisMaker(Hypothesis, WordSpan)


class TextScore(NamedTuple):
    """How well some scores support one text, in natural logarithms.

    Attributes:
        log_prob: The network's log-probability of the text, summed over all alignments.
        score: That, plus the scores of the lexicon, the language model and boosts.
    """

    log_prob: float
    score: float
