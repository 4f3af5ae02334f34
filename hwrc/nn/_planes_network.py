"""The default network: a CNN-BiLSTM on coefficient planes."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from hwrc._model.architecture import convolutions_of
from hwrc.nn._convolution import ConvolutionLayer, suits_our_kernels
from hwrc.nn._cpu_lstm import run_lstm
from hwrc.nn._cpu_matmul import linear
from hwrc.nn._half_weights import autocast_type, cast_together

# Added to an LSTM gate, this shuts it exactly.
_SHUT = -1e4


class _BiLSTM(nn.LSTM):
    """Forgets its state in masked frames, so the lines that share a row do not see each other."""

    def __init__(self, inputs: int, hidden: int) -> None:
        super().__init__(inputs, hidden, bidirectional=True)
        for name, bias in self.named_parameters():
            if name.startswith("bias_hh"):
                nn.init.ones_(bias[hidden : 2 * hidden])  # The forget gate starts open.

    def masked(self, features: Tensor, gaps: Tensor | None) -> Tensor:
        """[T, B, inputs] -> [T, B, 2 * hidden]. `gaps` [T, B, 1] is 1 between lines."""
        if gaps is None:
            return torch.as_tensor(self(features)[0])
        # The gaps are one more input, which is wired to shut every gate.
        weights = {
            name: nn.functional.pad(weight, (0, 1), value=_SHUT) if "weight_ih" in name else weight
            for name, weight in self.named_parameters()
        }
        if dtype := autocast_type(features):
            # cuDNN uses the weights where they lie if they are float16, with the biases last.
            names = sorted(weights, key=lambda name: name.startswith("bias"))
            dtype = torch.float16 if features.is_cuda else dtype
            cast = cast_together([weights[name] for name in names], dtype)
            weights.update(zip(names, cast, strict=True))
        features = torch.cat([features, gaps], dim=2)
        state = [features.new_zeros(2, features.shape[1], self.hidden_size)] * 2
        parameters = list(weights.values())
        return torch.lstm(features, state, parameters, True, 1, 0.0, self.training, True, False)[0]


class PlanesNetwork(nn.Module):
    """Planes [B, block², 32 / block, W / block] -> logits [B, W / 4, classes].

    `mask` [B, W / block] is 1 on lines and 0 between them. With it, each line gets the logits
    that it would get alone.
    """

    def __init__(
        self, classes: int, block: int, maps: list[int], features: int, hidden: int, layers: int
    ) -> None:
        super().__init__()
        self.frames_per_column = block // 4
        *stack, context = convolutions_of(block, maps, features)
        self.convolutions = nn.ModuleList(map(ConvolutionLayer, stack))
        self.context = ConvolutionLayer(context)
        self.recurrent = nn.ModuleList(
            _BiLSTM(2 * hidden if layer else features, hidden) for layer in range(layers)
        )
        # The head sees the convolutions' features beside the LSTM's. That short path trains them
        # early, as a second CTC loss would, at no second loss's cost.
        self.head = nn.Linear(features + 2 * hidden, classes)

    def forward(self, planes: Tensor, mask: Tensor | None = None) -> Tensor:
        project: Callable[[Tensor, Tensor, Tensor], Tensor] = nn.functional.linear
        # An engine folds the batch norms away, and our kernels are built round them.
        if (
            mask is not None
            and isinstance(self.context[1], nn.BatchNorm2d)
            and suits_our_kernels(planes)
        ):
            project = linear
            features, context = self._on_our_kernels(planes, mask)
        else:
            features, context = self._on_torch(planes, mask)
        both = torch.cat([features, self._dropped(context)], dim=2)
        return project(both, self.head.weight, self.head.bias).transpose(0, 1)

    def _on_torch(self, planes: Tensor, mask: Tensor | None) -> tuple[Tensor, Tensor]:
        """The convolutions' features and the LSTMs' context, both [T, B, channels]."""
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
            keep = None if keep is None else keep.repeat_interleave(split, dim=3)
        features = self._dropped(self.context(x, last).squeeze(2).permute(2, 0, 1))
        gaps = None if keep is None else 1 - keep.squeeze(2).permute(2, 0, 1)
        return features, self._recur(features, lambda lstm, x: lstm.masked(x, gaps))

    def _on_our_kernels(self, planes: Tensor, mask: Tensor) -> tuple[Tensor, Tensor]:
        """The same, with half the products and a few passes over the maps."""
        x = planes.permute(3, 0, 2, 1).contiguous()
        keep = mask.T.float().contiguous()
        for depth, convolution in enumerate(self.convolutions):
            assert isinstance(convolution, ConvolutionLayer)
            # A block's mean dwarfs its detail, which a shared 12-bit scale would round too much.
            x = convolution.on_our_kernels(x, keep, exact=depth == 0)
        if (split := self.frames_per_column) > 1:
            x = torch.unflatten(x, 3, (split, -1)).movedim(3, 1).flatten(0, 1).contiguous()
            keep = keep.repeat_interleave(split, dim=0)
        x = self.context.on_our_kernels(x, keep)
        features = self._dropped(x.squeeze(2))
        return features, self._recur(features, lambda lstm, x: run_lstm(lstm, x, keep))

    def _recur(self, x: Tensor, run: Callable[[_BiLSTM, Tensor], Tensor]) -> Tensor:
        for layer, lstm in enumerate(self.recurrent):
            assert isinstance(lstm, _BiLSTM)
            x = x + run(lstm, x) if layer else run(lstm, x)
        return x

    def _dropped(self, x: Tensor) -> Tensor:
        """Dropout with one draw for a whole row: random numbers are dear on a CPU."""
        return x * nn.functional.dropout(torch.ones_like(x[0]), 0.1) if self.training else x
