"""The `gpu` fixture is the emulator, and then a real GPU where there is one."""

import contextlib
import os
import platform
import sys
import types

import emulation
import numpy as np
import pytest

from hwrc._runtime import cuda

STREAM = 0x5EED


class Array:
    """Host memory that presents itself as a CuPy array on the emulator's GPU."""

    __module__ = "cupy"
    device = contextlib.nullcontext()

    def __init__(self, values, stream=STREAM):
        self.values, self.shape, self.dtype = values, values.shape, values.dtype
        self.__cuda_array_interface__ = values.__array_interface__ | {"stream": stream}

    def __getitem__(self, index):
        return Array(self.values[index])

    def reshape(self, shape):
        return Array(self.values.reshape(shape))

    def __len__(self):
        return len(self.values)


def _garbage(shape, dtype):
    values = np.empty(shape, dtype)
    values.view(np.uint8)[...] = 0xFF
    return Array(values)


@pytest.fixture(scope="session")
def emulated_module():
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        pytest.skip("the emulator's fibers are written for x86-64 Linux")
    return emulation.load(emulation.build(os.environ.get("HWRC_EMULATOR", "plain")))


@pytest.fixture
def emulator(emulated_module, monkeypatch):
    module, state = emulated_module
    monkeypatch.setitem(sys.modules, "hwrc._cuda", module)
    monkeypatch.setitem(sys.modules, "cupy", types.SimpleNamespace(empty=_garbage))
    for name, _ in state._fields_:
        setattr(state, name, 13000 if name == "driver_version" else 0)
    cuda.kernels.cache_clear()
    yield types.SimpleNamespace(
        put=Array, get=lambda array: array.values, state=state, stream=STREAM
    )
    cuda.kernels.cache_clear()


@pytest.fixture
def emulated_torch(emulator):
    """A context manager, inside which the device "cuda" is the emulator."""
    from emulated_torch import on_the_emulator

    return on_the_emulator


@pytest.fixture(params=["emulator", "real"])
def on_gpu(request):
    """The same, and then a context in which "cuda" is a real GPU, where there is one."""
    if request.param == "emulator":
        return request.getfixturevalue("emulated_torch")
    _real_torch()
    return contextlib.nullcontext


def _real_torch():
    if reason := cuda.obstacle():
        pytest.skip(f"no GPU: {reason}")
    torch = pytest.importorskip("torch")
    if not torch.cuda.is_available():
        pytest.skip("no GPU: torch is built for the CPU")
    return torch


@pytest.fixture(params=["emulator", "real"])
def gpu(request):
    if request.param == "emulator":
        return request.getfixturevalue("emulator")
    torch = _real_torch()
    return types.SimpleNamespace(
        put=lambda array: torch.tensor(array, device="cuda"),
        get=lambda tensor: tensor.cpu().numpy(),
    )
