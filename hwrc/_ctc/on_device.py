"""Decoding of scores that are on a GPU."""

import threading
import warnings
from typing import NamedTuple

import numpy as np

from hwrc import _core
from hwrc._ctc.batch import Batch
from hwrc._runtime import cuda

GREEDY = 0  # This value of nbest asks for the greedy path.


class Paths(NamedTuple):
    """A batch's results on the host, as `texts_of_paths` and `hypotheses_of_paths` take them."""

    heads: np.ndarray  # [B, nbest, 3] holds each path's length, log-probability and score.
    labels: np.ndarray  # [B, nbest, longest]
    details: np.ndarray | None  # [B, nbest, longest, 4] holds spans and confidences.


class DeviceSearch:
    """Runs one decoder's searches. Its tables go to each device once."""

    def __init__(self, native: _core.Decoder, kind: _core.ScoreKind) -> None:
        self._native, self._beam_width, self._kind = native, native.beam_width, kind
        self._tables: dict[int, tuple[np.ndarray, cuda.View]] = {}
        self._warned = False
        self._lock = threading.Lock()

    def paths(self, batch: Batch, nbest: int, detailed: bool) -> Paths | None:
        """Each sequence's paths, best first. None if the batch is the CPU's to decode."""
        scores = batch.scores
        if not isinstance(scores, cuda.View) or 0 in scores.shape:
            return None
        kernels = cuda.kernels()
        if nbest != GREEDY and self._beam_width > kernels.MAX_BEAM_WIDTH:
            if not self._warned:
                self._warned = True
                warnings.warn(
                    f"beam_width {self._beam_width} is above the GPU's {kernels.MAX_BEAM_WIDTH}, "
                    "so the scores are copied and decoded on the CPU",
                    stacklevel=4,
                )
            return None

        count, frames, _ = scores.shape
        kept = min(max(nbest, 1), self._beam_width)
        header, tables = self._tables_on(scores)
        lengths = (
            None if batch.lengths is None else scores.upload(np.array(batch.lengths, np.int64))
        )
        heads = cuda.view(scores.empty((count, kept, 3), "int64"))
        labels = cuda.view(scores.empty((count, kept, 2, frames), "int32"))
        summaries = cuda.view(scores.empty((count, frames, kernels.SUMMARY_WORDS), "int64"))
        links = work = details = None
        if nbest != GREEDY:
            links = cuda.view(scores.empty((count, frames, self._beam_width, 3), "int32"))
        if detailed:
            room = count, kept, frames, kernels.DETAILS_ROOM
            work = cuda.view(scores.empty(room, "float64"))
            details = cuda.view(scores.empty((count, kept, frames, 4), "int32"))
        results = [heads, labels, details] if details else [heads, labels]
        arrays = tables, summaries, links, heads, labels, work, details
        kernels.search(scores, lengths, int(self._kind), header, *arrays, scores.launch(*results))
        for result in results:
            scores.finish(result)

        fields = heads.download()
        if (fields[..., 0] == kernels.LEFT_TO_HOST).any():
            return None
        # There is room for a label in every frame, and the longest path uses about a third of it.
        rows, longest = count * kept, max(0, int(fields[..., 0].max()))
        return Paths(
            fields,
            labels.download_rows(rows, longest).reshape(count, kept, longest),
            details.download_rows(rows, 4 * longest).reshape(count, kept, longest, 4)
            if details
            else None,
        )

    def _tables_on(self, scores: cuda.View) -> tuple[np.ndarray, cuda.View]:
        with self._lock:
            if scores.device not in self._tables:
                packed = self._native.packed()
                header = packed[: cuda.kernels().DECODER_HEADER_BYTES].copy()
                self._tables[scores.device] = header, scores.upload(packed)
            return self._tables[scores.device]
