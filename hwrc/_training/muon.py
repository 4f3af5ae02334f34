"""Muon (Jordan et al., 2024) for the hidden matrices, and AdamW for the other parameters.

Muon steps along the orthogonalised momentum, and needs far fewer examples than AdamW alone.
torch's own takes only 2-D parameters and computes in bfloat16, which most CPUs emulate.
"""

import math
from collections.abc import Iterable
from typing import Any

import torch
import torch.distributed as dist
from torch import Tensor

from hwrc.nn._cpu_products import product

_MOMENTUM = 0.95
# Tall matrices are taken in bands of rows, such as an LSTM's gates: the cost is rows² x columns.
_BAND = 128


def _orthogonalised(bands: Tensor) -> Tensor:
    """Pushes the singular values of each [rows, columns] band towards 1 (Newton-Schulz)."""
    x: Tensor = bands / (bands.norm(dim=(1, 2), keepdim=True) + 1e-12)
    for _ in range(5):
        # x becomes (3.4445 - 4.775 G + 2.0315 G²) x, with G = x xᵀ.
        gram = product(x, x.mT)
        factor = product(2.0315 * gram, gram, -4.775 * gram, add=True)
        factor.diagonal(dim1=1, dim2=2).add_(3.4445)
        x = product(factor, x)
    return x


def _update(direction: Tensor) -> Tensor:
    """Scaled to the size of an AdamW step, so that one learning rate serves both."""
    rows = max(size for size in range(1, _BAND + 1) if len(direction) % size == 0)
    bands = _orthogonalised(direction.reshape(len(direction) // rows, rows, -1))
    return bands.view(direction.shape) * (0.2 * math.sqrt(max(bands.shape[1:])))


class Muon(torch.optim.AdamW):
    def __init__(
        self, matrices: Iterable[Tensor], others: Iterable[Tensor], lr: float, weight_decay: float
    ) -> None:
        groups: list[dict[str, Any]] = [
            {"params": list(matrices)},
            {"params": list(others), "weight_decay": 0.0},
        ]
        super().__init__(groups, lr=lr, betas=(0.9, 0.99), weight_decay=weight_decay)

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        group = self.param_groups[0]
        rank, world = (dist.get_rank(), dist.get_world_size()) if dist.is_initialized() else (0, 1)
        # Processes have equal gradients, so each updates its share of the matrices for all.
        matrices = sorted(group["params"], key=torch.numel)
        for index, matrix in enumerate(matrices):
            state = self.state[matrix]
            if not state:
                state.update(step=torch.zeros(()), momentum=torch.zeros_like(matrix))
            state["momentum"].lerp_(matrix.grad, 1 - _MOMENTUM)
            if index % world == rank:
                matrix.mul_(1 - group["lr"] * group["weight_decay"])
                matrix.sub_(
                    _update(matrix.grad.lerp(state["momentum"], _MOMENTUM)), alpha=group["lr"]
                )
            matrix.grad = None  # Which keeps AdamW off it.
        if world > 1:
            for index, matrix in enumerate(matrices):
                dist.broadcast(matrix.as_strided([matrix.numel()], [1]), index % world)
        return super().step(closure)
