"""The default network: a CNN-BiLSTM on coefficient planes."""

import torch
from torch import Tensor, nn

from hwrc._model.architecture import convolutions_of
from hwrc.nn._convolution import ConvolutionLayer, suits_our_kernels
from hwrc.nn._cpu_matmul import linear
from hwrc.nn._half_weights import autocast_type, cast_together
from hwrc.nn._lstm import BiLSTM, Projection

_LOST_BLOCKS = 0.05


class PlanesNetwork(nn.Module):
    """Planes [B, block², 32 / block, W / block] -> logits [B, W / 4, classes].

    `mask` [B, W / block] is 1 on lines and 0 between them. With it, each line gets the logits
    that it would get alone.

    With `dropout`, training drops that share of the single values before, between and after the
    LSTMs, and half of the rows lose some of their blocks. Without it, a tenth of the channels go.
    """

    def __init__(
        self,
        classes: int,
        block: int,
        maps: list[int],
        features: int,
        hidden: int,
        layers: int,
        dropout: float | None = None,
    ) -> None:
        super().__init__()
        self.frames_per_column = block // 4
        self.dropout = dropout
        *stack, context = convolutions_of(block, maps, features)
        self.convolutions = nn.ModuleList(map(ConvolutionLayer, stack))
        self.context = ConvolutionLayer(context)
        self.recurrent = nn.ModuleList(
            BiLSTM(2 * hidden if layer else features, hidden) for layer in range(layers)
        )
        # The head sees the convolutions' features beside the LSTM's. That short path trains them
        # early, as a second CTC loss would, at no second loss's cost.
        self.head = nn.Linear(features + 2 * hidden, classes)

    def forward(self, planes: Tensor, mask: Tensor | None = None) -> Tensor:
        project: Projection = nn.functional.linear
        if self.training and self.dropout:
            planes = _with_lost_blocks(planes)
        # An engine folds the batch norms away, and our kernels are built round them.
        if (
            mask is not None
            and isinstance(self.context[1], nn.BatchNorm2d)
            and suits_our_kernels(planes)
        ):
            project = linear
            features = self._on_our_kernels(planes, mask)
        else:
            features = self._on_torch(planes, mask)
        features = self._dropped(features)
        both = torch.cat([features, self._dropped(self._recur(features, mask, project))], dim=2)
        return project(both, self.head.weight, self.head.bias).transpose(0, 1)

    def _on_torch(self, planes: Tensor, mask: Tensor | None) -> Tensor:
        """The convolutions' features, [T, B, channels]."""
        x = planes.contiguous(memory_format=torch.channels_last)
        keep = None if mask is None else mask[:, None, None, :]
        layers = (layer for layer in self.modules() if isinstance(layer, ConvolutionLayer))
        *weights, last = cast_together([layer.weight for layer in layers], autocast_type(x))
        for convolution, weight in zip(self.convolutions, weights, strict=True):
            x = convolution(x, weight)
            if keep is not None:
                keep = keep.to(x.dtype)  # A float32 mask would promote 16-bit maps to float32.
                x = x * keep
        if (split := self.frames_per_column) > 1:
            x = torch.unflatten(x, 1, (split, -1)).permute(0, 2, 3, 4, 1).flatten(3)
        features: Tensor = self.context(x, last)
        return features.squeeze(2).permute(2, 0, 1)

    def _on_our_kernels(self, planes: Tensor, mask: Tensor) -> Tensor:
        """The same, with half the products and a few passes over the maps."""
        x = planes.permute(3, 0, 2, 1).contiguous()
        keep = mask.T.float().contiguous()
        for depth, convolution in enumerate(self.convolutions):
            assert isinstance(convolution, ConvolutionLayer)
            # In the first two, a block's mean dwarfs its detail, which 12 bits would blur.
            x = convolution.on_our_kernels(x, keep, exact=depth < 2)
        if (split := self.frames_per_column) > 1:
            x = torch.unflatten(x, 3, (split, -1)).movedim(3, 1).flatten(0, 1).contiguous()
            keep = keep.repeat_interleave(split, dim=0)
        return self.context.on_our_kernels(x, keep).squeeze(2)

    def _recur(self, x: Tensor, mask: Tensor | None, project: Projection) -> Tensor:
        """torch's own LSTM serves only a CPU with no mask, which is what ONNX export traces."""
        keep = None
        if mask is not None:
            frames = mask.T[:, None].expand(-1, self.frames_per_column, -1).flatten(0, 1)
            keep = frames.float().contiguous()
        elif not x.is_cpu:
            keep = x.new_ones(x.shape[:2], dtype=torch.float32)
        for layer, lstm in enumerate(self.recurrent):
            assert isinstance(lstm, BiLSTM)
            inputs = self._dropped(x) if layer and self.dropout else x
            states = lstm(inputs)[0] if keep is None else lstm.masked(inputs, keep, project)
            x = x + states if layer else states
        return x

    def _dropped(self, x: Tensor) -> Tensor:
        if self.dropout:
            return nn.functional.dropout(x, self.dropout, self.training)
        # One draw serves a whole row, because random numbers are slow on a CPU.
        return x * nn.functional.dropout(torch.ones_like(x[0]), 0.1) if self.training else x


def _with_lost_blocks(planes: Tensor) -> Tensor:
    """A block of zeros is blank paper."""
    lots = torch.rand_like(planes[:, :1])
    is_spared = torch.rand_like(planes[:, :1, :1, :1]) < 0.5
    return planes * (is_spared | (lots >= _LOST_BLOCKS))
