"""Replays functions as CUDA graphs, so that their hundreds of launches cost the host one."""

import gc
import inspect
import threading
import weakref
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import torch
from torch import Tensor

from hwrc.nn._devices import upload

# Further shapes run eagerly. No graph is dropped to make room, because that frees the cuBLAS
# workspace that the others share.
_MAX_GRAPHS = 24
# The host stays at most so many replays ahead, which bounds the pinned memory of waiting inputs.
_MAX_QUEUED = 4
# A capture begins by waiting for the whole device, which would spoil another thread's capture.
_CAPTURING = threading.Lock()


class _Graph(NamedTuple):
    graph: Any
    buffers: list[Tensor]  # The graph reads its inputs from these.


class CudaGraphs:
    """Keeps a graph for each function and each set of input shapes. `say` hears of a failure.

    A function must read nothing back from the device, and must depend on nothing that changes but
    the values in tensors. It writes its results to tensors that it does not allocate, which is what
    lets all the graphs share their working memory.
    """

    def __init__(self, device: torch.device, say: Callable[[str], None]) -> None:
        self._device, self._say = device, say
        self._stream = torch.cuda.Stream(device)  # type: ignore[no-untyped-call]
        self.device_index: int = self._stream.device_index
        self._pool = torch.cuda.graph_pool_handle()
        self._graphs: dict[Hashable, _Graph] = {}
        self._warmed_up: set[Hashable] = set()
        self._queued: deque[Any] = deque()
        self.failed = False

    def run(self, function: Callable[..., None], *host_inputs: Tensor) -> None:
        """The first call with some shapes runs eagerly, which lets libraries set themselves up and
        spares shapes that occur only once. The second is captured, and later ones are replayed."""
        inputs = [upload(tensor, self._device) for tensor in host_inputs]
        # A method's owner holds these graphs. In a cycle, they would be freed at any moment.
        name = weakref.WeakMethod(function) if inspect.ismethod(function) else function
        key = name, *((tensor.shape, tensor.dtype) for tensor in inputs)
        has_room = len(self._graphs) < _MAX_GRAPHS and not self.failed
        if key in self._warmed_up and key not in self._graphs and has_room:
            self._capture(key, function, inputs)
        if self.failed:
            function(*inputs)
        elif key in self._graphs:
            self._replay(key, inputs)
        else:
            self._warmed_up.add(key)
            with self._on_own_stream():
                function(*inputs)

    def _capture(
        self, key: Hashable, function: Callable[..., None], inputs: Sequence[Tensor]
    ) -> None:
        graph, buffers = torch.cuda.CUDAGraph(), [tensor.clone() for tensor in inputs]
        generator = torch.cuda.default_generators[self.device_index]
        random_state = generator.clone_state()
        try:
            # In this mode NCCL's watchdog, which has a thread of its own, cannot spoil the capture.
            with (
                _CAPTURING,
                _without_collection(),
                self._on_own_stream(),
                torch.cuda.graph(
                    graph, self._pool, self._stream, capture_error_mode="thread_local"
                ),
            ):
                function(*buffers)
        except RuntimeError as error:
            # torch leaves the generator marked as capturing, and would refuse every later dropout.
            generator.graphsafe_set_state(random_state)
            self.failed = True
            self._graphs.clear()
            cause = str(error.__context__ or error).partition("\n")[0]
            self._say(f"cannot capture a CUDA graph ({cause}); going on without, which is slower")
            return
        self._graphs[key] = _Graph(graph, buffers)

    def _replay(self, key: Hashable, inputs: Sequence[Tensor]) -> None:
        graph, buffers = self._graphs[key]
        for buffer, tensor in zip(buffers, inputs, strict=True):
            buffer.copy_(tensor)
        graph.replay()
        self._queued.append(torch.cuda.current_stream(self._device).record_event())
        if len(self._queued) > _MAX_QUEUED:
            self._queued.popleft().synchronize()

    @contextmanager
    def _on_own_stream(self) -> Iterator[None]:
        """CUDA cannot capture the default stream, and libraries set up each stream separately."""
        usual = torch.cuda.current_stream(self._device)
        self._stream.wait_stream(usual)
        with torch.cuda.stream(self._stream):
            yield
        usual.wait_stream(self._stream)


@contextmanager
def _without_collection() -> Iterator[None]:
    """The collector might free someone's old graph, which would invalidate a capture."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
