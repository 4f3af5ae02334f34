"""Keyword search on CTC scores: what it ignores of a text, and a query's graph.

src_cpp/ctc/spotting/pruned_scores.h describes the scores, and spotting.h the search.
"""

import functools
import numbers
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hwrc import _core

BLANK, SEPARATOR = "", " "
MAX_QUERY_LETTERS = 200
FRAMES_A_CHARACTER = 2  # The scores of a known text have a blank after each character.
# By default a match may cost so many nats, and so many more for each of the query's letters.
_ALLOWANCE, _ALLOWANCE_PER_LETTER = 4, 2
_HYPHEN_SYMBOL, _UNKNOWN_SYMBOL = -1, 0xFFFE
HYPHENS = frozenset("-\u00ad\u2010\u2011¬=⸗")
# Unicode does not take these letters apart.
_PLAIN_LETTERS = str.maketrans(
    {"æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ħ": "h", "ı": "i"}
)

Move = tuple[int, int]  # A symbol takes a match from one place in the query to another.


class Match(NamedTuple):
    """One place where `Decoder.spot` has found its query.

    Attributes:
        span: Its frames, as (begin, end) with the end excluded.
        score: 0 if the greedy text has the query, and otherwise negative, in nats.
    """

    span: tuple[int, int]
    score: float


def fold(text: str) -> str:
    """Without case or accents, and with one space for each run of what is no letter or digit."""
    plain = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text).casefold())
    kept = (c for c in plain.translate(_PLAIN_LETTERS) if not unicodedata.combining(c))
    return re.sub(
        " +", " ", "".join(c if unicodedata.category(c)[0] in "LNM" else " " for c in kept)
    )


@functools.lru_cache(4096)
def _fold_token(token: str) -> str:
    # A sign such as "™" or "½" would otherwise turn into letters.
    is_sign = len(token) == 1 and unicodedata.category(token)[0] in "SP"
    return SEPARATOR if is_sign else fold(token)


class SymbolTable:
    """Numbers folded tokens. It only grows, so scores that were pruned earlier stay valid."""

    def __init__(self, texts: Iterable[str] = (BLANK, SEPARATOR)) -> None:
        self._numbers = {text: number for number, text in enumerate(texts)}

    @property
    def texts(self) -> list[str]:
        return list(self._numbers)

    def add(self, tokens: Iterable[str]) -> list[int]:
        """Returns each token's symbol. The blank's token is empty."""
        numbers = self._numbers
        return [
            _HYPHEN_SYMBOL if t in HYPHENS else numbers.setdefault(_fold_token(t), len(numbers))
            for t in tokens
        ]

    def scores_of(self, text: str) -> bytes:
        """The pruned scores of a network that is sure of `text`."""
        columns = {token: at for at, token in enumerate(dict.fromkeys([BLANK, *text]))}
        path = np.zeros(FRAMES_A_CHARACTER * len(text), int)
        path[::FRAMES_A_CHARACTER] = [columns[character] for character in text]
        certain = np.zeros((1, len(path), len(columns)), np.float16)
        certain[0, np.arange(len(path)), path] = 1
        kind = _core.ScoreKind.__members__["probs"]
        return _core.prune_scores(certain, None, kind, 1, self.add(columns), False)[0]

    def numbers_of(self, text: str) -> list[int]:
        """Returns each character's symbol, and adds none. Those that no model has share one."""
        return [self._numbers.get(_fold_token(character)) or _UNKNOWN_SYMBOL for character in text]

    def favouring(self, scores: bytes, text: str) -> bytes:
        """Returns a line's pruned scores, in which `text` is the reading that costs nothing."""
        return _core.favouring(scores, self.numbers_of(text))


class Query:
    """Words to find, in order. A `*` at either end lets the word there go on."""

    def __init__(self, text: str, symbols: SymbolTable, min_score: float | None = None) -> None:
        target = _target(text)
        if min_score is None:
            min_score = -_ALLOWANCE - _ALLOWANCE_PER_LETTER * len(target.replace(" ", ""))
        if not isinstance(min_score, numbers.Real) or not min_score <= 0:
            raise ValueError(f"min_score must be 0 or negative, not {min_score!r}")
        self.max_cost: int = int(min(-min_score * _core.COSTS_PER_NAT + 1e-6, _core.NO_MATCH - 1))
        # A letter that no model has can still be passed over, at the cost of a pruned symbol.
        self.graph: _core.QueryGraph = _graph(
            target, list(dict.fromkeys([*symbols.texts, *target]))
        )


def score_of(cost: int) -> float:
    return round(-cost / _core.COSTS_PER_NAT, 2)


def _target(query: str) -> str:
    """What must be read, with a space at each end at which a word must end."""
    if not isinstance(query, str):
        raise ValueError(f"the query must be a string, not {type(query).__name__}")
    query = query.strip().strip('"“”').strip()
    if "*" in query.strip("*"):
        raise ValueError("the query may have a * only at its start or its end")
    words = "".join(map(_fold_token, query[: 100 * MAX_QUERY_LETTERS])).split()
    letters = " ".join(words)
    if not letters:
        raise ValueError("the query has no letters or digits")
    if len(letters) > MAX_QUERY_LETTERS:
        raise ValueError(f"the query is too long: the limit is {MAX_QUERY_LETTERS} characters")
    # Chinese and Japanese put no spaces between words.
    first, last = (
        "" if query[end] == "*" or unicodedata.east_asian_width(letters[end]) == "W" else " "
        for end in (0, -1)
    )
    return first + letters + last


def _moves(symbol: str, target: str) -> Iterator[Move]:
    """A symbol may be several letters, and may reach beyond either end of the target."""
    for start in range(1 - len(symbol), len(target)):
        begin, end = max(start, 0), min(start + len(symbol), len(target))
        if symbol[begin - start : end - start] == target[begin:end]:
            yield begin, end
            if start >= 0 and symbol[0] == SEPARATOR:  # One space stands for any number.
                yield begin + 1, end


def _graph(target: str, symbols: list[str]) -> _core.QueryGraph:
    """CTC's graph of the target. It has a state for each move of each channel."""
    blanks = frozenset((place, place) for place in range(1, len(target)))
    channel_of: dict[frozenset[Move], int] = {frozenset(): 0}
    moves_of = functools.partial(_moves, target=target)
    letters = set(target)
    parts = (
        blanks if s == BLANK else frozenset(() if letters.isdisjoint(s) else moves_of(s))
        for s in symbols
    )
    channels = [channel_of.setdefault(moves, len(channel_of)) for moves in parts]
    states = [(channel, *move) for moves, channel in channel_of.items() for move in sorted(moves)]
    ending_at = defaultdict(list)
    for number, (_, _, end) in enumerate(states):
        ending_at[end].append(number)
    return _core.QueryGraph(
        channels,
        [
            (
                channel,
                # A symbol that is repeated counts once, unless a blank comes between.
                [number, *(s for s in ending_at[begin] if states[s][0] != channel)],
                begin == 0,
                end == len(target),
                bool(target[begin:end].strip()),
            )
            for number, (channel, begin, end) in enumerate(states)
        ],
    )
