"""The CTC loss of lines that are packed into rows.

torch's takes the lengths from the host, and its arrays are as large as the longest line. On a GPU,
ours reads them from a table, so one step's launches are the same as the next's.
"""

from typing import Any

import torch
from torch import Tensor, nn

from hwrc._runtime import cuda


def packed_ctc_loss(scores: Tensor, lines: Tensor, labels: Tensor) -> Tensor:
    """The sum over the lines. `scores` are log-probabilities [rows, frames, classes].

    Each of `lines` is its first frame, counted through the rows, its frames, its first label and
    its labels. On a GPU, lines of all zeros may pad the table.
    """
    if not scores.is_cpu:
        total: Tensor = _OnDevice.apply(scores.contiguous(), lines, labels)  # type: ignore[no-untyped-call]
        return total
    return nn.functional.ctc_loss(
        unpacked(scores, lines), labels, lines[:, 1], lines[:, 3], reduction="sum"
    )


def unpacked(scores: Tensor, lines: Tensor) -> Tensor:
    """[frames, lines, classes]. A shorter line repeats its last frame. `lines` is on the host."""
    firsts, lengths = lines[:, 0], lines[:, 1]
    places = firsts + torch.arange(int(lengths.max()))[:, None].minimum(lengths - 1)
    chosen = scores.flatten(0, 1).index_select(0, places.flatten().to(scores.device))
    return torch.unflatten(chosen, 0, places.shape)


class _OnDevice(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, scores: Tensor, lines: Tensor, labels: Tensor) -> Tensor:
        rows, frames, _ = scores.shape
        trellises = scores.new_empty(2, rows * frames, 2 * frames + 1)
        losses = scores.new_empty(len(lines))
        gradient = torch.empty_like(scores)
        cuda.run_on_tensors("ctc_loss", scores, lines, labels, trellises, losses, gradient)
        ctx.save_for_backward(gradient)
        return losses.sum()

    @staticmethod
    def backward(ctx: Any, d_total: Tensor) -> tuple[Tensor | None, ...]:
        return ctx.saved_tensors[0] * d_total, None, None
