"""Runs a model under torch. On a GPU, a batch goes from coefficients to scores in one go."""

import itertools
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from hwrc._files.atomic import StrPath
from hwrc._model.canvas import Canvas
from hwrc.nn import _device_check
from hwrc.nn._devices import CPU, torch_device, upload
from hwrc.nn._feeder import Feeder
from hwrc.nn._weights import load_model

_GPU_BATCH = 128


class TorchEngine:
    def __init__(self, path: StrPath, device: str) -> None:
        self.device = torch_device(device)
        self.spec, network = load_model(path)
        self.network = _without_batch_norm(network).requires_grad_(False)
        self.on_gpu = self.device != CPU
        self.batch_size, self.chunk_size = (_GPU_BATCH, _GPU_BATCH) if self.on_gpu else (1, 8)
        self.feeder = None
        if self.on_gpu:
            lines = _device_check.scribbled_lines(self.spec.front_end)
            expected = _device_check.cpu_logits(self.network, lines)
            self.network.to(self.device)
            if self.spec.front_end.any_width:
                self.feeder = Feeder(self._forward, self.spec, self.device)
            for _ in range(2):  # The second time, the feeder captures its graphs and replays them.
                _device_check.check_reading(self.scores, lines, expected, self.batch_size)

    @property
    def backend(self) -> object:
        return self

    def run(self, inputs: np.ndarray) -> Tensor:
        return self._forward(upload(torch.from_numpy(inputs), self.device))

    def scores(
        self, canvases: Sequence[Canvas]
    ) -> tuple[list[np.ndarray], list[np.ndarray] | None]:
        if self.feeder:
            return self.feeder.scores(canvases)
        logits = self.run(np.concatenate([canvas.inputs for canvas in canvases]))
        return list(logits.cpu().numpy()), None

    def _forward(self, *inputs: Tensor) -> Tensor:
        with (
            torch.no_grad(),
            torch.autocast(self.device.type, torch.float16, self.device.type == "cuda"),
        ):
            scores: Tensor = self.network(*inputs)
        return scores


def _without_batch_norm(network: nn.Module) -> nn.Module:
    """Each is folded into the convolution before it."""
    for stack in [module for module in network.modules() if isinstance(module, nn.Sequential)]:
        for index, (first, second) in enumerate(itertools.pairwise(list(stack))):
            if isinstance(first, nn.Conv2d) and isinstance(second, nn.BatchNorm2d):
                stack[index] = nn.utils.fusion.fuse_conv_bn_eval(first, second)
                stack[index + 1] = nn.Identity()
    return network
