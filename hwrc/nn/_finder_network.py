"""The line finder: a U-shaped network on a page's coefficient planes."""

import torch
from torch import Tensor, nn

from hwrc._model.finder_spec import CORE, END, OUTPUTS, FinderSpec
from hwrc.nn._convolution import ConvolutionLayer

_RARE = -3.0  # Lines cover little of a page, and their logits start out saying so.


class FinderNetwork(nn.Module):
    """Planes [B, 16, rows, columns] -> maps [B, OUTPUTS, rows, columns]."""

    def __init__(self, spec: FinderSpec) -> None:
        super().__init__()
        levels = [nn.Sequential(*map(ConvolutionLayer, layers)) for layers in spec.down]
        self.down = nn.ModuleList(levels)
        self.up = nn.ModuleList(map(ConvolutionLayer, spec.up))
        self.head = nn.Linear(spec.maps[0], OUTPUTS)
        with torch.no_grad():
            self.head.bias[CORE] = _RARE
            self.head.bias[END] = _RARE

    def forward(self, planes: Tensor) -> Tensor:
        x = planes.contiguous(memory_format=torch.channels_last)
        finer = []
        for level, layers in enumerate(self.down):
            if level > 0:
                finer.append(x)
                x = nn.functional.max_pool2d(x, 2)
            x = layers(x)
        for layer in self.up:
            x = layer(x)
            if finer:
                x = finer.pop() + nn.functional.interpolate(x, scale_factor=2)
        return torch.movedim(self.head(x.movedim(1, 3)), 3, 1)
