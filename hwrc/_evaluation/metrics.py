"""How far readings are from the truth. Rates are percentages."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import regex
from rapidfuzz.distance import JaroWinkler, Levenshtein

from hwrc._files.direction import without_marks
from hwrc._results import Word

_BANDS = (0, 0.2, 0.4, 0.6, 0.8, 0.95, 1)

Pairs = Sequence[tuple[str, str]]  # (truth, reading)


def graphemes(text: str) -> list[str]:
    """A letter with its marks is one character, as it is to a reader."""
    return list(regex.findall(r"\X", without_marks(text)))


def edit_counts(pairs: Pairs) -> list[int]:
    return [Levenshtein.distance(graphemes(truth), graphemes(text)) for truth, text in pairs]


def measure(pairs: Pairs) -> dict[str, float]:
    """Error rates are total edits over total length. Accuracies count whole samples."""
    pairs = [(without_marks(truth), without_marks(text)) for truth, text in pairs]
    edits = edit_counts(pairs)
    word_edits = sum(Levenshtein.distance(truth.split(), text.split()) for truth, text in pairs)
    return {
        "cer": _percent(sum(edits), sum(len(graphemes(truth)) for truth, _ in pairs)),
        "wer": _percent(word_edits, sum(len(truth.split()) for truth, _ in pairs)),
        "word_accuracy": _percent(edits.count(0), len(pairs)),
        "within_two_edits": _percent(sum(count <= 2 for count in edits), len(pairs)),
        "jaro_winkler": _percent(sum(JaroWinkler.similarity(*pair) for pair in pairs), len(pairs)),
    }


def worst(names: Sequence[str], pairs: Pairs, count: int) -> list[dict[str, Any]]:
    edits = edit_counts(pairs)
    order = sorted(range(len(pairs)), key=lambda i: -edits[i])[:count]
    return [
        {"sample": names[i], "edits": edits[i], "truth": pairs[i][0], "text": pairs[i][1]}
        for i in order
        if edits[i]
    ]


def confusions(pairs: Pairs, count: int) -> list[dict[str, Any]]:
    """An empty `truth` is an insertion, and an empty `text` a deletion."""
    counts = Counter(
        (
            "" if edit.tag == "insert" else truth[edit.src_pos],
            "" if edit.tag == "delete" else text[edit.dest_pos],
        )
        for truth, text in (map(graphemes, pair) for pair in pairs)
        for edit in Levenshtein.editops(truth, text)
    )
    return [{"truth": a, "text": b, "count": n} for (a, b), n in counts.most_common(count)]


def confidence_bands(
    truths: Sequence[str], readings: Sequence[Sequence[Word]]
) -> list[dict[str, Any]]:
    """The share of the words read that are right, by their confidence."""
    bands: list[list[bool]] = [[] for _ in _BANDS[1:]]
    for confidence, right in _judged(truths, readings):
        bands[sum(confidence >= low for low in _BANDS[1:-1])].append(right)
    return [
        {"from": low, "to": high, "words": len(band), "accuracy": _percent(sum(band), len(band))}
        for low, high, band in zip(_BANDS, _BANDS[1:], bands, strict=False)
    ]


def confidence_gap(truths: Sequence[str], readings: Sequence[Sequence[Word]]) -> float:
    """Between confidence and accuracy, in ten equal bins: the mean over the words."""
    excess, count = [0.0] * 10, 0
    for confidence, right in _judged(truths, readings):
        excess[min(9, int(10 * confidence))] += confidence - right
        count += 1
    return _percent(sum(map(abs, excess)), count)


def words_right(truth: str, words: Sequence[str]) -> list[bool]:
    edits = Levenshtein.editops(truth.split(), words)
    wrong = {edit.dest_pos for edit in edits if edit.tag != "delete"}
    return [index not in wrong for index in range(len(words))]


def _judged(
    truths: Sequence[str], readings: Sequence[Sequence[Word]]
) -> Iterator[tuple[float, bool]]:
    """Each word's confidence, and whether it is right."""
    for truth, words in zip(truths, readings, strict=True):
        right = words_right(truth, [word.text for word in words])
        yield from zip((word.confidence for word in words), right, strict=True)


def _percent(part: float, total: float) -> float:
    return 100 * part / max(total, 1)
