"""Reads a page in a language: chooses it, spares names and codes, and says how sure it is."""

import math
import re
import threading
from collections.abc import Iterator, Sequence
from typing import Any

from hwrc._ctc.batch import to_batch
from hwrc._ctc.hypothesis import WordSpan
from hwrc._ctc.search import Search
from hwrc._model.calibration import DEFAULT_CALIBRATION, ConfidenceFeatures
from hwrc._model.spec import ModelSpec
from hwrc._reading.language_models import AUTO, LANGUAGES, only_sizes_the_beam, search_in
from hwrc._reading.recogniser import Reading

# A first reading is in a language if its dictionary has this share of the longer words, with each
# counting by its confidence, and if those add up to enough.
_KNOWN_SHARE = 0.65
_ENOUGH_KNOWN = 1.5
_LONGER_WORD = re.compile(r"[^\W\d_]{3,}")

# A number, or what only programs and addresses have inside them.
_CODE = re.compile(r"\d\d|^\W*\d\W*$|\d\W+\d|[=_@#<>{}\\|]|\w[(\[]|[a-z]\.[a-z]+\.[a-z]")
_NAME = re.compile(r"\W*[A-ZÀ-ÖØ-Þ]")
# A higher threshold corrects more words, but names outside the dictionary then come out worse than
# with no language. In capitals alone, a word is never taken for a misspelling.
_SURE_OF_A_NAME = 0.4


class LanguageRescorer:
    def __init__(self, language: str, spec: ModelSpec, decoding: dict[str, Any]) -> None:
        self._language, self._alphabet, self._decoding = language, spec.alphabet, decoding
        self._calibration = spec.calibration or DEFAULT_CALIBRATION
        self._searches: dict[tuple[str, bool], Search] = {}
        self._lock = threading.Lock()
        # The search that gives each reading's best text, if it does not depend on the page.
        self.fixed = None if language == AUTO else self._search(language, own=True)

    def words(self, readings: Sequence[Reading]) -> tuple[list[Sequence[WordSpan]], str | None]:
        """Each reading's words, and their language."""
        language = self._language if self.fixed else self._choose(readings)
        if language is None:
            return [reading.best.words if reading.best else () for reading in readings], None
        search = self._search(language, own=True)
        # The caller's own dictionary, pattern or boosts are meant for names and numbers too.
        protect = only_sizes_the_beam(self._decoding)
        texts: list[Sequence[WordSpan]] = []
        for reading in readings:
            best = reading.best
            if not self.fixed:
                batch = to_batch(reading.scores, None, "BTC", search.classes)
                best = next(iter(search.hypotheses(batch, 1)[0]), None)
            weighed = weigh(reading.greedy.words, best.words if best else (), search, protect)
            texts.append(
                [
                    word._replace(confidence=_chance(features, self._calibration.confidence))
                    for word, features in weighed
                ]
            )
        return texts, language

    def _choose(self, readings: Sequence[Reading]) -> str | None:
        words = [
            (found[0], word.confidence)
            for reading in readings
            for word in reading.greedy.words
            if not word.text.isupper() and (found := _LONGER_WORD.search(word.text))
        ]
        total = sum(confidence for _, confidence in words)
        if total < _ENOUGH_KNOWN:
            return None
        known = {}
        for language in LANGUAGES:
            search = self._search(language, own=False)
            known[language] = sum(weight for text, weight in words if search.knows(text))
            if known[language] > 0.95 * total:
                break  # The other dictionaries need not be opened.
        best = max(known, key=known.__getitem__)
        return best if known[best] >= max(_ENOUGH_KNOWN, _KNOWN_SHARE * total) else None

    def _search(self, language: str, own: bool) -> Search:
        """`own` adds the caller's options."""
        key = language, own or only_sizes_the_beam(self._decoding)
        with self._lock:
            if key not in self._searches:
                decoding = self._decoding if key[1] else {}
                self._searches[key] = search_in(
                    language, self._calibration.languages[language], self._alphabet, decoding
                )
            return self._searches[key]


def weigh(
    greedy: Sequence[WordSpan], best: Sequence[WordSpan], search: Search, protect: bool
) -> Iterator[tuple[WordSpan, ConfidenceFeatures]]:
    """The best words. With `protect`, numbers, codes and names stay as the network read them."""
    if protect and not greedy:
        return  # A language's bonus for each letter would find text on empty paper.
    # A made-up word of even odds keeps one or two real ones from saying too much.
    line_confidence = (sum(word.confidence for word in greedy) + 0.5) / (len(greedy) + 1)
    for plain, mended in _side_by_side(greedy, best):
        if protect and any(_is_protected(word, search) for word in plain):
            mended = plain
        for word in mended:
            chance = min(max(word.confidence, 1e-5), 1 - 1e-4)
            odds = math.log(chance / (1 - chance))
            known = any(map(str.isalpha, word.text)) and search.knows(word.text)
            changed = all(word.text != other.text for other in plain)
            features = ConfidenceFeatures(
                constant=1,
                odds=odds,
                known=known,
                odds_if_known=odds * known,
                changed=changed,
                odds_if_changed=odds * changed,
                length=math.log(len(word.text)),
                line_confidence=line_confidence,
                line_confidence_if_known=line_confidence * known,
            )
            yield word, features


def _side_by_side(
    first: Sequence[WordSpan], second: Sequence[WordSpan]
) -> list[tuple[list[WordSpan], list[WordSpan]]]:
    """Cuts two readings of a line wherever both have a gap between words."""
    words = [(word, side) for side, reading in enumerate((first, second)) for word in reading]
    parts: list[tuple[list[WordSpan], list[WordSpan]]] = []
    end = 0
    for word, side in sorted(words, key=lambda entry: entry[0].span):
        if word.span[0] >= end:
            parts.append(([], []))
        parts[-1][side].append(word)
        end = max(end, word.span[1])
    return parts


def _is_protected(word: WordSpan, search: Search) -> bool:
    if _CODE.search(word.text) or (word.text.isupper() and len(word.text) > 2):
        return True
    sure = word.confidence > _SURE_OF_A_NAME
    return sure and bool(_NAME.match(word.text)) and not search.knows(word.text)


def _chance(features: ConfidenceFeatures, weights: ConfidenceFeatures) -> float:
    odds = sum(value * weight for value, weight in zip(features, weights, strict=True))
    return 1 / (1 + math.exp(min(-odds, 700)))
