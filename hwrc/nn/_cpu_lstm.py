"""A BiLSTM that forgets its state between lines, for training on a CPU."""

from typing import Any

import torch
from torch import Tensor, nn

from hwrc import _core
from hwrc.nn._cpu_convolution import run_kernel
from hwrc.nn._cpu_matmul import linear_backward, linear_forward, matmul


def run_lstm(lstm: nn.LSTM, features: Tensor, keep: Tensor) -> Tensor:
    """[T, B, inputs] and [T, B] -> [T, B, 2 * hidden]."""

    def both(name: str) -> Tensor:
        return torch.stack([getattr(lstm, f"{name}_l0{way}") for way in ("", "_reverse")])

    biases = (both("bias_ih") + both("bias_hh")).flatten()
    inputs = both("weight_ih").flatten(0, 1)
    states: Tensor = _Recur.apply(features, inputs, biases, both("weight_hh"), keep)  # type: ignore[no-untyped-call]
    return states


def _in_panels(weights: Tensor) -> Tensor:
    """[2, inputs, outputs], laid out as src_cpp/train/lstm.h asks."""
    return torch.unflatten(weights, 2, (-1, _core.LSTM_PANEL)).transpose(1, 2).contiguous()


class _Recur(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, features: Tensor, inputs: Tensor, biases: Tensor, recurrent: Tensor, keep: Tensor
    ) -> Tensor:
        gates = linear_forward(features.flatten(0, 1), inputs, biases)
        states = features.new_empty(*keep.shape, 2 * recurrent.shape[2])
        cells = torch.empty_like(states)
        run_kernel(_core.recur, gates, cells, states, keep, _in_panels(recurrent.mT), False)
        ctx.save_for_backward(features, inputs, recurrent, keep, gates, cells, states)
        return states

    @staticmethod
    def backward(ctx: Any, d_states: Tensor) -> tuple[Tensor | None, ...]:
        features, inputs, recurrent, keep, gates, cells, states = ctx.saved_tensors
        # The kernel overwrites the gates with their gradient. Said so, torch refuses a second pass.
        torch.autograd.graph.increment_version(gates)
        d_states = d_states.clone(memory_format=torch.contiguous_format)
        run_kernel(_core.recur, gates, cells, d_states, keep, _in_panels(recurrent), True)

        # A frame's gates saw the state of the frame before it, or in reverse of the one after.
        rows = keep.shape[1]
        d_forward, d_reverse = gates.chunk(2, dim=1)
        forward, reverse = states.flatten(0, 1).chunk(2, dim=1)
        pairs = (d_forward[rows:], forward[:-rows]), (d_reverse[:-rows], reverse[rows:])
        d_recurrent = torch.cat([matmul(d.T[None], seen[None]) for d, seen in pairs])
        d_features, d_inputs, d_biases = linear_backward(features.flatten(0, 1), inputs, gates)
        return d_features.view_as(features), d_inputs, d_biases, d_recurrent, None
