"""Runs a model under torch. On a GPU, a batch goes from coefficients to scores in one go."""

import itertools
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from hwrc import _core
from hwrc._dct.kernels import coefficient_shape
from hwrc._dct.transform import block_idct
from hwrc._files.atomic import StrPath
from hwrc._interop import cuda
from hwrc._model.spec import PIXELS_PER_FRAME
from hwrc._normalisation.canvas import HEIGHT, Canvas, LineCanvas
from hwrc.nn import _device_check
from hwrc.nn._devices import CPU, torch_device, upload
from hwrc.nn._weights import load_model

GPU_BATCH = 128  # Lines.


class TorchEngine:
    def __init__(self, path: StrPath, device: str) -> None:
        self.device = torch_device(device)
        self.spec, network = load_model(path)
        self.network = _without_batch_norm(network)
        self.on_gpu = self.device != CPU
        self.batch_size = GPU_BATCH if self.on_gpu else 1
        # Threads prepare their batches side by side, and queue them one after another. So the next
        # batch waits on the device while one runs, and they use the same memory for their maps.
        self._turn = threading.Lock()
        if self.on_gpu:
            lines = _device_check.scribbled_lines(self.spec.front_end)
            expected = _device_check.cpu_logits(self.network, lines)
            self.network.to(self.device)
            _device_check.check_reading(self.scores, lines, expected, self.batch_size)

    def run(self, inputs: np.ndarray) -> Tensor:
        return self._forward(upload(torch.from_numpy(inputs), self.device))

    def scores(self, canvases: Sequence[Canvas]) -> tuple[Any, list[int] | None]:
        lines = [canvas for canvas in canvases if isinstance(canvas, LineCanvas)]
        if not lines or not self.on_gpu:
            return self.run(np.concatenate([canvas.inputs for canvas in canvases])), None
        block, widths = self.spec.front_end.block, np.array([line.width for line in lines])
        mask = torch.from_numpy(np.arange(0, widths.max(), block) < widths[:, None])
        planes = draw_on_device(lines, block, self.device)
        inked = block_idct(planes, block) >= _core.CANVAS_INKED
        with self._turn:
            scores = self._forward(planes, upload(mask, self.device))
        for line, ink in zip(lines, inked.cpu().numpy(), strict=True):
            line.inked = ink[:, : line.width]
        return scores, (widths // PIXELS_PER_FRAME).tolist()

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


def draw_on_device(lines: Sequence[LineCanvas], block: int, device: torch.device) -> Tensor:
    """The lines' planes, padded with zeros to the widest. One upload and one launch."""
    packed = _core.pack_canvases([(line.source, line.region, line.placement) for line in lines])
    blob = upload(torch.from_numpy(packed), device)
    shape = len(lines), HEIGHT, max(line.width for line in lines)
    planes = blob.new_empty(coefficient_shape(shape, block, "planes"), dtype=torch.float32)
    cuda.run_on_tensors("draw_canvases", blob, block, planes)
    return planes
