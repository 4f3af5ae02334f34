"""Stands in for torch's CUDA graphs, with the properties that make capturing hard to get right.

A capture changes nothing, and fails if the host reads a value. A replay repeats the operators and
kernels on the same memory with the same numbers, and runs none of the Python that chose them.
"""

import contextlib
from unittest import mock

import torch
from torch.utils._python_dispatch import TorchDispatchMode, _disable_current_modes
from torch.utils._pytree import tree_leaves

from hwrc._runtime import cuda

LAUNCH = cuda.run_on_tensors
READS = ("_local_scalar_dense", "is_nonzero", "item", "nonzero", "equal")


def _tensors_in(values):
    return [value for value in tree_leaves(values) if isinstance(value, torch.Tensor)]


class Graph(TorchDispatchMode):
    capturing = False
    replays = 0

    def __init__(self):
        super().__init__()
        self._calls = []
        self._first_values = {}  # This holds each storage as it was before the capture used it.

    def __torch_dispatch__(self, operator, _, arguments=(), options=None):
        if operator.overloadpacket.__name__ in READS:
            raise RuntimeError("CUDA error: operation not permitted when stream is capturing")
        if operator.namespace == "profiler":
            return operator(*arguments, **options or {})
        return self._record(operator, *arguments, **options or {})

    def _record(self, function, /, *arguments, **options):
        used = {t.untyped_storage().data_ptr(): t for t in _tensors_in((arguments, options))}
        for address in used.keys() - self._first_values.keys():
            storage = used[address].untyped_storage()
            self._first_values[address] = storage, storage.clone()
        # A custom op is recorded as a whole, so the kernel that it launches must not be as well.
        with mock.patch.object(cuda, "run_on_tensors", LAUNCH):
            result = function(*arguments, **options)
        made = [t for t in _tensors_in(result) if t.untyped_storage().data_ptr() not in used]
        if made or not getattr(function, "is_view", False):
            self._calls.append((function, arguments, options, result if made else None))
        return result

    @contextlib.contextmanager
    def capture(self, *_, **__):
        def recorded(*arguments):
            with _disable_current_modes():
                self._record(LAUNCH, *arguments)

        try:
            with (
                mock.patch.object(Graph, "capturing", True),
                mock.patch.object(cuda, "run_on_tensors", recorded),
                torch.random.fork_rng([]),
                self,
            ):
                yield
        finally:
            while self._first_values:
                storage, first = self._first_values.popitem()[1]
                storage.copy_(first)

    @torch.no_grad()
    def replay(self):
        Graph.replays += 1
        for function, arguments, options, result in self._calls:
            again = function(*arguments, **options)
            for old, new in zip(_tensors_in(result), _tensors_in(again), strict=False):
                old.data.copy_(new)


def torch_cuda(stream):
    """What replaces the graph functions of torch.cuda."""
    return {
        "CUDAGraph": Graph,
        "graph": Graph.capture,
        "graph_pool_handle": tuple,
        "is_current_stream_capturing": lambda: Graph.capturing,
        "Stream": lambda _: stream,
        "stream": lambda _: contextlib.nullcontext(),
        "default_generators": [mock.create_autospec(torch.Generator, instance=True)],
    }
