"""Feeds a GPU with the lines of all the threads that are reading.

The threads pack their lines into pinned memory, by width. One feeder thread gathers those of a
width into a batch of fixed shape, replays that shape's CUDA graph, and keeps two batches in flight.
It never waits for a batch to fill: while the GPU is busy, lines gather by themselves.
"""

import logging
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from hwrc import _core
from hwrc._dct.kernels import coefficient_shape
from hwrc._dct.transform import block_idct
from hwrc._model.canvas import HEIGHT, Canvas
from hwrc._model.spec import ModelSpec
from hwrc._runtime import cuda
from hwrc._runtime.cuda_errors import is_out_of_memory
from hwrc.nn._cuda_graphs import CudaGraphs
from hwrc.nn._devices import pinned, start_download, upload

ROWS = 64  # Each row is two thread blocks of the LSTM, so these about fill a large GPU.
WIDTHS = (256, 512, 768, 1024, 1536, 2048)  # A wider line is read with no graph, in its own shape.
_IN_FLIGHT = 2

Forward = Callable[[Tensor, Tensor], Tensor]  # It takes planes and their mask to logits.
_Arrays = tuple[np.ndarray, np.ndarray]  # These are some lines' logits and ink, still padded.


class _Piece(NamedTuple):
    """Some of one thread's lines, which go into one batch together."""

    shape: tuple[int, int]  # These are the batch's rows and width.
    blob: Tensor
    widths: list[int]
    result: Future[_Arrays]


class _Launched(NamedTuple):
    pieces: list[_Piece]
    logits: Tensor
    ink: Tensor
    done: Any  # It is a CUDA event.


class _Batch:
    """The memory of one shape, which its graph reads and writes."""

    def __init__(
        self, shape: tuple[int, int], forward: Forward, spec: ModelSpec, device: torch.device
    ) -> None:
        (rows, width), self._block, self._forward = shape, spec.front_end.block, forward
        planes = coefficient_shape((rows, HEIGHT, width), self._block, "planes")
        self.planes = torch.zeros(planes, device=device)
        logits = rows, spec.frames(width), len(spec.alphabet) + 1
        self.logits = torch.zeros(logits, dtype=torch.float16, device=device)
        self.ink = torch.zeros(rows, HEIGHT, width, dtype=torch.bool, device=device)
        self._lefts = torch.arange(0, width, self._block, device=device)

    def run(self, widths: Tensor) -> None:
        self.logits.copy_(self._forward(self.planes, self._lefts < widths[:, None]))
        torch.ge(block_idct(self.planes, self._block), _core.CANVAS_INKED, out=self.ink)


class Feeder:
    def __init__(self, forward: Forward, spec: ModelSpec, device: torch.device) -> None:
        self._forward, self._spec, self._device = forward, spec, device
        self.rows = ROWS
        self._graphs = CudaGraphs(device, logging.getLogger("hwrc").warning)
        self._batches: dict[tuple[int, int], _Batch] = {}
        self._waiting: list[_Piece] = []
        self._lock = threading.Lock()
        start = torch.cuda.set_device, (self._graphs.device_index,)
        self._thread = ThreadPoolExecutor(1, "hwrc-feeder", *start)

    def scores(self, lines: Sequence[Canvas]) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Each line's logits and ink. Any thread may ask. If memory runs out, batches shrink."""
        while True:
            rows = self.rows
            try:
                return self._scores(lines, rows)
            except (RuntimeError, MemoryError) as error:
                if rows == 1 or not is_out_of_memory(error):
                    raise
                self.rows = min(self.rows, rows // 2)

    def _scores(
        self, lines: Sequence[Canvas], rows: int
    ) -> tuple[list[np.ndarray], list[np.ndarray]]:
        widths = [line.width for line in lines]
        by_shape: dict[tuple[int, int], list[int]] = {}
        for at, width in enumerate(widths):
            fitting = next(((rows, each) for each in WIDTHS if each >= width), (1, width))
            by_shape.setdefault(fitting, []).append(at)
        groups = [
            (shape, places[first : first + shape[0]])
            for shape, places in by_shape.items()
            for first in range(0, len(places), shape[0])
        ]
        blobs = _core.pack_canvases([[lines[at] for at in places] for _, places in groups])
        pieces = [
            _Piece(
                shape,
                pinned(torch.from_numpy(blob), self._device),
                [widths[at] for at in places],
                Future(),
            )
            for (shape, places), blob in zip(groups, blobs, strict=True)
        ]
        with self._lock:
            self._waiting += pieces
        self._thread.submit(self._feed)

        logits, inks = {}, {}
        for (_, places), piece in zip(groups, pieces, strict=True):
            for at, own, ink in zip(places, *piece.result.result(), strict=True):
                logits[at], inks[at] = own[: self._spec.frames(widths[at])], ink[:, : widths[at]]
        return [logits[at] for at in range(len(lines))], [inks[at] for at in range(len(lines))]

    def _feed(self) -> None:
        """Runs until nothing waits and nothing is in flight. A failure goes to whoever asked."""
        in_flight: deque[_Launched] = deque()
        while (pieces := self._take_batch()) or in_flight:
            try:
                if pieces:
                    in_flight.append(self._launch(pieces))
                if not pieces or len(in_flight) == _IN_FLIGHT:
                    pieces = in_flight[0].pieces
                    _deliver(in_flight.popleft())
            except Exception as error:
                for piece in pieces:
                    # Its frames would hold on to the memory that has just run out.
                    piece.result.set_exception(error.with_traceback(None))

    def _take_batch(self) -> list[_Piece]:
        """Takes the piece that has waited longest, and those of its shape that fit beside it."""
        taken: list[_Piece] = []
        with self._lock:
            waiting, self._waiting, used = self._waiting, [], 0
            for piece in waiting:
                fits = (
                    piece.shape == waiting[0].shape and used + len(piece.widths) <= piece.shape[0]
                )
                (taken if fits else self._waiting).append(piece)
                used += len(piece.widths) * fits
        return taken

    def _launch(self, pieces: list[_Piece]) -> _Launched:
        rows, width = shape = pieces[0].shape
        batch = self._batches.get(shape) or _Batch(shape, self._forward, self._spec, self._device)
        widths: list[int] = []
        for piece in pieces:
            planes = batch.planes[len(widths) : len(widths) + len(piece.widths)]
            blob = upload(piece.blob, self._device)
            cuda.run_on_tensors("draw_canvases", blob, self._spec.front_end.block, planes)
            widths += piece.widths
        padded = torch.tensor(widths + [0] * (rows - len(widths)))
        if width in WIDTHS:
            self._graphs.run(batch.run, padded)
            self._batches[shape] = batch
        else:
            batch.run(upload(padded, self._device))
        logits, ink = (start_download(out[: len(widths)]) for out in (batch.logits, batch.ink))
        return _Launched(
            pieces, logits, ink, torch.cuda.current_stream(self._device).record_event()
        )


def _deliver(launched: _Launched) -> None:
    launched.done.synchronize()
    logits, ink, first = launched.logits.numpy(), launched.ink.numpy(), 0
    for piece in launched.pieces:
        own = slice(first, first + len(piece.widths))
        piece.result.set_result((logits[own], ink[own]))
        first = own.stop
