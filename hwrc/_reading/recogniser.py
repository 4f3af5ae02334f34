"""The second half of reading: from canvases to their texts."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hwrc._ctc.batch import to_batch
from hwrc._ctc.hypothesis import Hypothesis
from hwrc._ctc.on_device import GREEDY
from hwrc._ctc.search import Search
from hwrc._interop.cuda_errors import is_out_of_memory
from hwrc._normalisation.canvas import Canvas, LineCanvas
from hwrc._normalisation.upscaling import AS_IT_IS, enlargement
from hwrc._reading.engine import Engine
from hwrc._reading.segmenter import Job
from hwrc._threads import shared_map


@dataclass(frozen=True)
class Reading:
    canvas: Canvas
    greedy: Hypothesis
    best: Hypothesis | None  # By the reader's own search. None if its constraints allow no text.
    scores: Any  # [1, T, classes], for a search that can only be chosen once the page is read.


class Recogniser:
    """`search` gives each reading's `best`, unless it is `greedy`."""

    def __init__(self, engine: Engine, search: Search, greedy: bool) -> None:
        self.engine, self.search, self._greedy = engine, search, greedy
        alphabet = engine.spec.alphabet
        self._spaces = [column for column, token in enumerate(alphabet, 1) if token.isspace()]

    def read(self, jobs: Sequence[Job], threads: int = 1) -> list[Reading]:
        batches = self._batches(jobs, threads)
        found = shared_map(self._read_batch, [[jobs[i] for i in b] for b in batches], threads)
        order = itertools.chain.from_iterable(batches)
        readings = dict(zip(order, itertools.chain.from_iterable(found), strict=True))
        return [readings[i] for i in range(len(jobs))]

    def decode(self, jobs: Sequence[Job], scores: Any, lengths: list[int] | None) -> list[Reading]:
        for row, (_, single_word) in zip(scores, jobs, strict=True):
            for space in self._spaces if single_word else ():  # A space there is a blank.
                row[:, 0] = row[:, 0].clip(min=row[:, space])
                row[:, space] = float("-inf")
        batch = to_batch(scores, lengths, "BTC", self.search.classes)
        greedy = self.search.hypotheses(batch, GREEDY)
        best = greedy if self._greedy else self.search.hypotheses(batch, 1)
        lengths = lengths or [scores.shape[1]] * len(jobs)
        return [
            Reading(
                canvas, greedy[i][0], next(iter(best[i]), None), scores[i : i + 1, : lengths[i]]
            )
            for i, (canvas, _) in enumerate(jobs)
        ]

    def retry_upscaled(self, jobs: Sequence[Job], readings: list[Reading]) -> list[Reading]:
        """Reads crowded lines again, if the model's canvas allows for that."""
        if not self.engine.spec.front_end.retries_upscaled:
            return readings
        again: dict[int, Job] = {}
        for at, (canvas, single_word) in enumerate(jobs):
            factors = enlargement(canvas.width, len(readings[at].greedy.confidences))
            if factors != AS_IT_IS and isinstance(canvas, LineCanvas):
                again[at] = canvas.enlarged(*factors), single_word
        if not again:
            return readings
        second = dict(zip(again, self._read_once(list(again.values())), strict=True))
        return [second.get(at, first) for at, first in enumerate(readings)]

    def _batches(self, jobs: Sequence[Job], threads: int) -> list[list[int]]:
        """The jobs' numbers."""
        order = sorted(range(len(jobs)), key=lambda i: -jobs[i][0].width)
        size = self.engine.batch_size
        if self.engine.on_gpu:  # It pads a batch, so canvases of like width go together.
            return [order[at : at + size] for at in range(0, len(order), size)]
        # Each thread gets as many batches, and those are about as wide, so all finish together.
        count = min(len(jobs), threads * math.ceil(len(jobs) / (threads * size)))
        batches: list[list[int]] = [[] for _ in range(count)]
        for start in range(0, len(order), count or 1):
            for batch, job in zip(batches, order[start : start + count], strict=False):
                batch.append(job)
            batches.reverse()  # Whoever was dealt the narrowest is dealt to first.
        return batches

    def _read_batch(self, jobs: Sequence[Job]) -> list[Reading]:
        return self.retry_upscaled(jobs, self._read_once(jobs))

    def _read_once(self, jobs: Sequence[Job]) -> list[Reading]:
        try:
            return self.decode(jobs, *self.engine.scores([canvas for canvas, _ in jobs]))
        except (RuntimeError, MemoryError) as error:
            if len(jobs) == 1 or not is_out_of_memory(error):
                raise
        # Out here the error is gone, and with it the arrays that it held on to.
        half = len(jobs) // 2
        return self._read_once(jobs[:half]) + self._read_once(jobs[half:])
