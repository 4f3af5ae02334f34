from dataclasses import dataclass
from typing import NamedTuple


class WordSpan(NamedTuple):
    text: str
    span: tuple[int, int]  # Frames [begin, end).
    confidence: float  # The probability that its frames spell it and the spaces beside it.


@dataclass(frozen=True)
class Hypothesis:
    """A text and its scores, in natural logarithms. Spans follow its best alignment."""

    text: str
    labels: tuple[int, ...]  # Columns of the scores.
    log_prob: float  # The network's, summed over alignments.
    score: float  # With the lexicon, language model and boosts.
    spans: tuple[tuple[int, int], ...]  # Each label's frames [begin, end).
    confidences: tuple[float, ...]  # Each label's highest probability in its span.
    words: tuple[WordSpan, ...]  # The runs of labels between white space.
