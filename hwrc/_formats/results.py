"""What reading gives. A box is (left, top, right, bottom) in the upright image's pixels."""

from dataclasses import dataclass

Box = tuple[int, int, int, int]


@dataclass(frozen=True)
class Word:
    text: str
    box: Box
    confidence: float  # The network's probability of exactly this word here.


@dataclass(frozen=True)
class Line:
    text: str
    box: Box
    confidence: float  # The mean over its words.
    words: tuple[Word, ...]


@dataclass(frozen=True)
class Page:
    lines: tuple[Line, ...]  # In reading order.
    width: int
    height: int
    source: str  # The path, or "<bytes>", "<array>" or "<image>".
    number: int = 1  # In a file of several pages.

    @property
    def text(self) -> str:
        return "\n".join(line.text for line in self.lines)

    @property
    def confidence(self) -> float:
        """The mean over its words; 0 for a blank page."""
        return mean_confidence([word for line in self.lines for word in line.words])


def mean_confidence(words: list[Word]) -> float:
    return sum(word.confidence for word in words) / max(1, len(words))


def enclosing(boxes: list[Box]) -> Box:
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return min(lefts), min(tops), max(rights), max(bottoms)
