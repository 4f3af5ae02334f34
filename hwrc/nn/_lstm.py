"""A BiLSTM that resets its state between lines, on our CPU and CUDA kernels.

torch computes the products with the inputs and the weights' gradients. Only the recurrence is ours,
and its sums and cells are float32 even under autocast. src_cpp/train/lstm.h has the formulas.
"""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

from hwrc import _core
from hwrc._runtime import cuda
from hwrc.nn._cpu_convolution import run_kernel
from hwrc.nn._cpu_matmul import matmul

_TENSOR_CORE_CELLS = 256  # The kernel for tensor cores takes this size alone.

Projection = Callable[[Tensor, Tensor, Tensor], Tensor]  # It is called as torch's `linear` is.


class BiLSTM(nn.LSTM):
    """It has torch's parameters, so that a model's file and its ONNX export are the usual ones."""

    def __init__(self, inputs: int, hidden: int) -> None:
        super().__init__(inputs, hidden, bidirectional=True)
        for name, bias in self.named_parameters():
            if name.startswith("bias_hh"):
                nn.init.ones_(bias[hidden : 2 * hidden])  # The forget gate starts open.

    def masked(self, features: Tensor, keep: Tensor, project: Projection) -> Tensor:
        """Takes [T, B, inputs] to [T, B, 2 * hidden]. Where `keep` [T, B] is 0, the state is 0."""
        hidden = self.hidden_size
        spare = -hidden % _core.LSTM_PANEL  # Added cells have no weights, so they stay at 0.

        def both(name: str) -> Tensor:
            """[2 directions, 4 gates, cells, columns]"""
            pair = [getattr(self, f"{name}_l0{way}") for way in ("", "_reverse")]
            stacked = torch.stack(pair).view(2, 4, hidden, -1)
            columns = spare if name == "weight_hh" else 0
            return nn.functional.pad(stacked, (0, columns, 0, spare)) if spare else stacked

        biases = (both("bias_ih") + both("bias_hh")).flatten()
        gates = project(features, both("weight_ih").flatten(0, 2), biases)
        arguments = gates, both("weight_hh").flatten(1, 2), keep
        if gates.requires_grad:
            states: Tensor = _Recurrence.apply(*arguments)  # type: ignore[no-untyped-call]
        else:
            states = _forward(*arguments, for_gradient=False)[0]
        return torch.unflatten(states, 2, (2, -1))[..., :hidden].flatten(2) if spare else states


def _forward(
    projected: Tensor, recurrent: Tensor, keep: Tensor, for_gradient: bool
) -> tuple[Tensor, Tensor, Tensor | None]:
    """Returns the states, the gates' values and the cells. `projected` may be overwritten."""
    gates = projected.float().contiguous()
    states = gates.new_empty(*keep.shape, 2 * recurrent.shape[2])
    cells = torch.empty_like(states) if for_gradient or gates.is_cpu else None
    weights = _laid_out(recurrent.mT, projected.dtype)
    _launch(gates, cells, states, keep, weights, backwards=False)
    return states.to(projected.dtype), gates, cells


def _launch(
    gates: Tensor,
    cells: Tensor | None,
    states: Tensor,
    keep: Tensor,
    weights: Tensor,
    backwards: bool,
) -> None:
    if gates.is_cpu:
        run_kernel(_core.recur, gates, cells, states, keep, weights, backwards)
    else:
        cuda.run_on_tensors("lstm", gates, cells, states, keep, weights, backwards)


def _laid_out(weights: Tensor, precision: torch.dtype) -> Tensor:
    """Takes [2, inputs, outputs] to what the kernel reads, for a network of this precision."""
    if weights.is_cpu:
        return torch.unflatten(weights, 2, (-1, _core.LSTM_PANEL)).transpose(1, 2).contiguous()
    if precision.itemsize == 2 and min(weights.shape[1:]) == _TENSOR_CORE_CELLS:
        return tensor_core_tiles(weights)
    return weights.contiguous()


def tensor_core_tiles(weights: Tensor) -> Tensor:
    """cuda/kernels.h describes their order."""
    _, inputs, outputs = weights.shape
    parts = weights.reshape(2, inputs // 16, 4, 2, 2, outputs // 16, 8, 2)
    tiles = parts.permute(0, 1, 5, 6, 2, 3, 7, 4)
    return tiles.to(torch.float16, memory_format=torch.contiguous_format, copy=True)


class _Recurrence(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, projected: Tensor, recurrent: Tensor, keep: Tensor) -> Tensor:
        states, gates, cells = _forward(projected.detach(), recurrent, keep, for_gradient=True)
        ctx.save_for_backward(recurrent, keep, gates, cells, states)
        return states

    @staticmethod
    def backward(ctx: Any, d_states: Tensor) -> tuple[Tensor | None, ...]:
        recurrent, keep, gates, cells, states = ctx.saved_tensors
        # The kernel overwrites the gates with their gradient. Told so, torch refuses a second pass.
        torch.autograd.graph.increment_version(gates)
        d_states = d_states.to(torch.float32, memory_format=torch.contiguous_format, copy=True)
        _launch(gates, cells, d_states, keep, _laid_out(recurrent, states.dtype), backwards=True)
        d_gates = gates.to(states.dtype)

        # A frame's gates saw the state of the frame before it, or in reverse of the one after.
        rows = keep.shape[1]
        d_forward, d_reverse = d_gates.flatten(0, 1).chunk(2, dim=1)
        forward, reverse = states.flatten(0, 1).chunk(2, dim=1)
        pairs = (d_forward[rows:], forward[:-rows]), (d_reverse[:-rows], reverse[rows:])
        if states.is_cpu and states.dtype == torch.float32:
            d_recurrent = torch.cat([matmul(d.T[None], seen[None]) for d, seen in pairs])
        else:
            d_recurrent = torch.stack([d.T @ seen for d, seen in pairs])
        return d_gates, d_recurrent, None
