"""Runs a .safetensors model. On a GPU, a batch goes from coefficients to scores without the host."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from hwrc import _core, _device
from hwrc._canvas import HEIGHT, Canvas, LineCanvas, network_input
from hwrc._dct import coefficient_shape
from hwrc._files import StrPath
from hwrc._spec import PIXELS_PER_FRAME
from hwrc.nn._devices import torch_device, upload
from hwrc.nn._weights import load_model


class TorchEngine:
    def __init__(self, path: StrPath, device: str) -> None:
        self.device = torch_device(device)
        self.spec, network = load_model(path)
        self.network = network.to(self.device)
        self.batch_size = 1 if self.device.type == "cpu" else 64

    @torch.no_grad()
    def scores(self, canvases: Sequence[Canvas]) -> tuple[Any, list[int] | None]:
        front_end = self.spec.front_end
        lines = [canvas for canvas in canvases if isinstance(canvas, LineCanvas)]
        with torch.autocast(self.device.type, torch.float16, self.device.type == "cuda"):
            if not lines or self.batch_size == 1:
                inputs = np.concatenate([network_input(c.pixels, front_end) for c in canvases])
                return self.network(upload(torch.from_numpy(inputs), self.device)), None
            widths = np.array([line.width for line in lines])
            mask = np.arange(0, widths.max(), front_end.block) < widths[:, None]
            planes = draw_on_device(lines, front_end.block, self.device)
            scores = self.network(planes, upload(torch.from_numpy(mask), self.device))
        return scores, (widths // PIXELS_PER_FRAME).tolist()


def draw_on_device(lines: Sequence[LineCanvas], block: int, device: torch.device) -> Tensor:
    """The lines' planes, padded with zeros to the widest. One upload and one launch."""
    packed = _core.pack_canvases([(line.source, line.region, line.placement) for line in lines])
    blob = upload(torch.from_numpy(packed), device)
    shape = len(lines), HEIGHT, max(line.width for line in lines)
    planes = blob.new_empty(coefficient_shape(shape, block, "planes"), dtype=torch.float32)
    source = _device.view(blob)
    _device.kernels().draw_canvases(source, block, _device.view(planes), source.launch())
    return planes
