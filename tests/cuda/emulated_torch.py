"""Sends torch's CPU tensors down the GPU's path, so that the emulator runs our kernels on them."""

import contextlib
import types
from unittest import mock

import torch

from hwrc._training import device_check
from hwrc.nn import _device_check
from hwrc.nn._devices import CPU

STREAM = 42
# torch computes on the host for this device, and hwrc takes any device but `CPU` for a GPU.
DEVICE = torch.device("cpu", 0)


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
def on_the_emulator():
    """Meanwhile, tensors claim to be on a GPU, but for those of the device checks' references."""
    cpu_logits, evaluate = _device_check.cpu_logits, device_check.evaluate

    def evaluate_there(*arguments):
        with _tensors_are(cuda=arguments[-1] != CPU):
            return evaluate(*arguments)

    stream = types.SimpleNamespace(cuda_stream=STREAM)
    with (
        _tensors_are(cuda=True),
        mock.patch.object(torch.Tensor, "get_device", _first_gpu, create=True),
        mock.patch("torch.cuda.current_stream", return_value=stream),
        mock.patch("torch.cuda.set_device"),
        mock.patch("hwrc.nn._engine.torch_device", return_value=DEVICE),
        mock.patch("hwrc._training.run.torch_device", return_value=DEVICE),
        mock.patch.object(_device_check, "cpu_logits", _tensors_are(cuda=False)(cpu_logits)),
        mock.patch.object(device_check, "evaluate", evaluate_there),
    ):
        yield
