"""Sends torch's CPU tensors down the GPU's path, so that the emulator runs our kernels on them."""

import contextlib
import types
from unittest import mock

import emulated_graphs
import torch

from hwrc._training.loop import device_check
from hwrc.nn import _device_check
from hwrc.nn._devices import CPU

STREAM = 42
# torch computes on the host for this device, and hwrc takes any device but `CPU` for a GPU.
DEVICE = torch.device("cpu", 0)


def _device_named(name):
    return CPU if name == "cpu" else DEVICE


def _first_gpu(tensor):
    return 0


@contextlib.contextmanager
def _tensors_are(cuda):
    with (
        mock.patch.object(torch.Tensor, "is_cuda", cuda, create=True),
        mock.patch.object(torch.Tensor, "is_cpu", not cuda, create=True),
    ):
        yield


@contextlib.contextmanager
def on_the_emulator(free_bytes=2**32):
    """Meanwhile, tensors claim to be on a GPU, but for those of the device checks' references."""
    cpu_logits, evaluate = _device_check.cpu_logits, device_check.evaluate

    def evaluate_there(*arguments):
        with _tensors_are(cuda=arguments[-1] != CPU):
            return evaluate(*arguments)

    event = types.SimpleNamespace(synchronize=lambda: None)
    stream = types.SimpleNamespace(
        cuda_stream=STREAM, device_index=0, wait_stream=lambda _: None, record_event=lambda: event
    )
    functions = emulated_graphs.torch_cuda(stream) | {
        "current_stream": lambda _=None: stream,
        "set_device": lambda _: None,
        "synchronize": lambda _=None: None,
        "mem_get_info": lambda _: (free_bytes, free_bytes),
    }
    with (
        _tensors_are(cuda=True),
        mock.patch.object(torch.Tensor, "get_device", _first_gpu, create=True),
        mock.patch.multiple("torch.cuda", **functions),
        # Some CPUs would choose bfloat16, and the tests' tolerances are those of float32.
        mock.patch("hwrc.nn._devices.mixed_precision", return_value=torch.float32),
        mock.patch("hwrc.nn._engine.torch_device", _device_named),
        mock.patch("hwrc._training.run.torch_device", _device_named),
        mock.patch.object(_device_check, "cpu_logits", _tensors_are(cuda=False)(cpu_logits)),
        mock.patch.object(device_check, "evaluate", evaluate_there),
    ):
        yield
