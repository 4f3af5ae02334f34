import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from hwrc import _core
from hwrc._pictures import Picture


@dataclass(frozen=True)
class Sample:
    origin: str  # Where its label stands, for messages: "train.tsv, line 7".
    image: Path
    text: str
    writer: str | None = None
    region: Callable[[Picture], _core.Region] | None = None  # None for the whole image.


def clean_label(text: str) -> str:
    """NFC, with single spaces between words: what reading gives."""
    return unicodedata.normalize("NFC", " ".join(text.split()))


def are_lines(labels: Sequence[str]) -> bool:
    """Whether a set holds lines. In a set of words, a label seldom has a space."""
    return 50 * sum(" " in label for label in labels) > len(labels)
