"""The convolutional layer of the recogniser and the line finder."""

import torch
from torch import Tensor, nn

from hwrc._model.architecture import BATCH_NORM_EPSILON, Convolution
from hwrc.nn._cpu_convolution import TILE, convolve


class ConvolutionLayer(nn.Sequential):
    """Three frames wide, so one empty frame between two lines is the same as padding each."""

    def __init__(self, layer: Convolution) -> None:
        inputs, outputs, height, stride = layer
        super().__init__(
            nn.Conv2d(inputs, outputs, (height, 3), (stride, 1), (int(height == 3), 1), bias=False),
            nn.BatchNorm2d(outputs, BATCH_NORM_EPSILON),
            nn.ReLU(inplace=True),
        )
        self.residual = layer.residual

    @property
    def weight(self) -> Tensor:
        convolution = self[0]
        assert isinstance(convolution, nn.Conv2d)
        return convolution.weight

    def forward(self, x: Tensor, weight: Tensor | None = None) -> Tensor:
        """`weight` is its own, already cast."""
        convolution, norm, relu = self
        assert isinstance(convolution, nn.Conv2d)
        weight = self.weight if weight is None else weight
        y = nn.functional.conv2d(
            x, weight, convolution.bias, convolution.stride, convolution.padding
        )
        # An engine folds the norm away. The module would also launch to count its batches.
        if isinstance(norm, nn.BatchNorm2d):
            assert norm.momentum is not None
            state = norm.running_mean, norm.running_var, norm.weight, norm.bias
            y = nn.functional.batch_norm(y, *state, norm.training, norm.momentum, norm.eps)
        active: Tensor = relu(y)
        return x + active if self.residual else active

    def on_our_kernels(self, x: Tensor, keep: Tensor, exact: bool = False) -> Tensor:
        convolution, norm, _ = self
        assert isinstance(convolution, nn.Conv2d)
        assert isinstance(norm, nn.BatchNorm2d)
        return convolve(x, keep, convolution, norm, self.residual, exact)


def suits_our_kernels(planes: Tensor) -> bool:
    """They are for float32 on a CPU. A GPU, or a processor with AMX, has better ones."""
    plain = planes.dtype == torch.float32 and not torch.is_autocast_enabled("cpu")
    return planes.is_cpu and plain and planes.shape[3] % TILE == 0
