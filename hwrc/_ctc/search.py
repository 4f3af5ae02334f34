"""A compiled decoder, which runs on checked batches wherever they are."""

import functools
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hwrc import _core
from hwrc._ctc.batch import Batch
from hwrc._ctc.hypothesis import MAKER, Hypothesis, TextScore
from hwrc._ctc.on_device import GREEDY, DeviceSearch
from hwrc._ctc.spotting import Match, Query, SymbolTable, score_of
from hwrc._runtime.checks import native_threads

NormalForm = Literal["NFC", "NFD"]
_SPECIAL_TOKEN = re.compile(r"^(</?\w+>|\[\w+\])$")


@dataclass(frozen=True)
class Conventions:
    """What Python has to know beside the compiled tables."""

    kind: str | None  # It says whether the scores are probabilities, their logarithms or logits.
    form: NormalForm  # The tables spell words in this form.
    shown_form: NormalForm  # The alphabet writes them in this one.
    first_space: bool  # Whether a text's first word, like the others, has a space before it.


class Search:
    def __init__(
        self, native: _core.Decoder, conventions: Conventions, threads: int | None
    ) -> None:
        self.native, self.conventions, self.classes = native, conventions, native.classes
        self._threads = native_threads(threads)
        self._kind = _core.ScoreKind.__members__[conventions.kind or "infer"]
        self._device = DeviceSearch(native, self._kind)

    def texts(self, batch: Batch, greedy: bool) -> list[str]:
        scores, lengths, _ = batch
        if not isinstance(scores, np.ndarray):
            if found := self._device.paths(batch, GREEDY if greedy else 1, detailed=False):
                return self.native.texts_of_paths(found.heads, found.labels, self._threads)
            scores = batch.on_host()
        return self.native.texts(scores, lengths, self._kind, self._threads, greedy)

    def hypotheses(self, batch: Batch, nbest: int) -> list[list[Hypothesis]]:
        if found := self._device.paths(batch, nbest, detailed=True):
            count, frames, _ = batch.scores.shape
            return self.native.hypotheses_of_paths(MAKER, *found, batch.lengths or [frames] * count)
        arguments = batch.on_host(), batch.lengths, self._kind, self._threads
        return self.native.hypotheses(MAKER, *arguments, nbest)

    def native_stream(self) -> _core.Stream:
        return _core.Stream(self.native, 1, self._kind)

    def align(self, batch: Batch, text: str) -> Hypothesis:
        return self.native.align(MAKER, batch.on_host(), self._kind, self._whole(text))[0]

    def score(self, batch: Batch, texts: Iterable[Iterable[str]]) -> list[list[TextScore]]:
        spelt = [list(map(self._whole, own)) for own in texts]
        rows = self.native.score(batch.on_host(), batch.lengths, self._kind, self._threads, spelt)
        return [list(map(TextScore._make, row)) for row in rows]

    def _whole(self, text: str) -> str:
        """Spells a whole text as the tokens do."""
        has_space = self.conventions.first_space and text and not text.startswith(" ")
        return self._spelt(f" {text}" if has_space else text)

    def spot(self, batch: Batch, text: str, min_score: float | None) -> list[list[Match]]:
        table, symbols = self._symbols
        query, reverse = Query(text, table, min_score), self.native.reverse
        scores = batch.on_host()
        streams = _core.prune_scores(
            scores, batch.lengths, self._kind, self._threads, symbols, reverse
        )

        def matches(stream: bytes, frames: int) -> Iterator[Match]:
            for cost, *span in query.graph.matches(stream, query.max_cost):
                # A stream has a frame for the line's edge before the first real one.
                begin, end = (min(max(frame - 1, 0), frames) for frame in span)
                span = [frames - end, frames - begin] if reverse else [begin, end]
                yield Match((span[0], span[1]), score_of(cost))

        lengths = batch.lengths or [scores.shape[1]] * len(scores)
        costs = query.graph.best_costs(streams)
        return [
            list(matches(stream, frames)) if cost <= query.max_cost else []
            for stream, frames, cost in zip(streams, lengths, costs, strict=True)
        ]

    @functools.cached_property
    def _symbols(self) -> tuple[SymbolTable, list[int]]:
        table = SymbolTable()
        # A token such as "<unk>" or "[PAD]" is no text.
        tokens = (_SPECIAL_TOKEN.sub("?", token) for token in self.native.column_tokens())
        return table, table.add(tokens)

    def correct(self, text: str, max_distance: int = 2) -> str:
        corrected = self.native.correct(self._spelt(text), max_distance)
        return unicodedata.normalize(self.conventions.shown_form, corrected)

    def knows(self, text: str) -> bool:
        return self.native.knows(self._spelt(text))

    def _spelt(self, text: str) -> str:
        return unicodedata.normalize(self.conventions.form, text)
