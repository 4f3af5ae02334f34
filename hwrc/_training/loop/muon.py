"""Muon (Jordan et al., 2024) for the hidden matrices, and AdamW for the other parameters.

Muon steps along the orthogonalised momentum, and needs far fewer examples than AdamW alone.
torch's own takes only 2-D parameters and computes in bfloat16, which most CPUs emulate.

All the matrices are laid end to end, so that a step is a few large operations and not hundreds of
small ones.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import torch
import torch.distributed as dist
from torch import Tensor, nn

from hwrc.nn._cpu_matmul import matmul

_MOMENTUM = 0.95
# Tall matrices are taken in bands of rows, such as an LSTM's gates: the cost is rows² x columns.
_BAND = 128
_A, _B, _C = 3.4445, -4.775, 2.0315
_UNIT = _C**0.25


def _orthogonalised(bands: Tensor) -> Tensor:
    """Pushes the singular values of each [rows, columns] band towards `_UNIT` (Newton-Schulz).

    x becomes (a + b G + c G²) x, with G = x xᵀ. Counted in `_UNIT`s, c is 1, which saves a pass.
    """
    x: Tensor = bands / (bands.norm(dim=(1, 2), keepdim=True) / _UNIT + 1e-12)
    x = x if x.is_cpu else x.half()  # Tensor cores need it, and the values now lie well within it.
    for _ in range(5):
        gram = matmul(x, x.mT)
        factor = matmul(gram, gram, _B / _UNIT**2 * gram, add=True)
        factor.diagonal(dim1=1, dim2=2).add_(_A)
        x = matmul(factor, x)
    return x


class _Stack(NamedTuple):
    """Bands that are orthogonalised together."""

    places: Tensor  # [bands, rows, columns], in the matrices laid end to end.
    scales: Tensor  # To the size of an AdamW step, so that one learning rate serves both.


def _shares_work(matrices: Sequence[Tensor]) -> bool:
    """Processes have equal gradients, so on CPUs each does a part of the work for all. A GPU does
    the whole in less time than the exchange would take."""
    return dist.is_initialized() and matrices[0].is_cpu


def _stacks_of(matrices: Sequence[Tensor]) -> list[_Stack]:
    """This process's share of the bands.

    A CPU takes a stack for each shape. A GPU pays for launches and hardly for arithmetic, so it
    takes one, padded with the zero that follows the matrices. Rows and columns of zeros stay zero
    and change nothing.
    """
    sizes = [matrix.numel() for matrix in matrices]
    bands: list[Tensor] = []
    places_of_each = torch.arange(sum(sizes)).split_with_sizes(sizes)
    for matrix, places in zip(matrices, places_of_each, strict=True):
        rows = max(size for size in range(1, _BAND + 1) if len(matrix) % size == 0)
        bands += places.view(len(matrix) // rows, rows, -1)
    if _shares_work(matrices):
        bands = sorted(bands, key=torch.numel)[dist.get_rank() :: dist.get_world_size()]

    largest = torch.Size(map(max, zip(*(band.shape for band in bands), strict=True)))
    groups: dict[torch.Size, list[Tensor]] = {}
    for band in bands:
        groups.setdefault(band.shape if matrices[0].is_cpu else largest, []).append(band)

    def stack(shape: torch.Size, group: list[Tensor]) -> _Stack:
        margins = ((0, shape[1] - band.shape[1], 0, shape[0] - len(band)) for band in group)
        padded = [
            nn.functional.pad(band, margin, value=sum(sizes))
            for band, margin in zip(group, margins, strict=True)
        ]
        scales = torch.tensor([0.2 * math.sqrt(max(band.shape)) / _UNIT for band in group])
        device = matrices[0].device
        return _Stack(torch.stack(padded).to(device), scales[:, None, None].to(device))

    return [stack(shape, group) for shape, group in groups.items()]


def _origins(stacks: Sequence[_Stack], zero: Tensor, size: int) -> Tensor:
    """Where each of `size` values is among the stacks laid end to end, or else the zero after them.

    A GPU fetches by this much faster than it stores by `places`, whose padding is all one place.
    """
    places = torch.cat([*(stack.places.flatten() for stack in stacks), zero.long() + size])
    origins = places.new_full([size + 1], len(places) - 1)
    return origins.put_(places, torch.arange(len(places), device=places.device))


def _as_stored(tensor: Tensor) -> Tensor:
    """Its values in the order of its memory. A row's order makes no difference to Muon, and a
    gradient is stored as its parameter is."""
    return tensor.as_strided([tensor.numel()], [1])


class Muon(torch.optim.AdamW):
    """As torch's fused optimisers do, it leaves all as it is while `found_inf` holds a 1."""

    def __init__(
        self, matrices: Iterable[Tensor], others: Iterable[Tensor], lr: float, weight_decay: float
    ) -> None:
        self._matrices = list(matrices)
        groups: list[dict[str, Any]] = [
            {"params": self._matrices},
            {"params": list(others), "weight_decay": 0.0},
        ]
        super().__init__(groups, lr=lr, betas=(0.9, 0.99), weight_decay=weight_decay, fused=True)
        self._sizes = [matrix.numel() for matrix in self._matrices]
        self._stacks = _stacks_of(self._matrices)
        self._zero = self._matrices[0].new_zeros(1)
        self._origins = _origins(self._stacks, self._zero, sum(self._sizes))
        self._momentum: Tensor | None = None
        self.found_inf = self._matrices[0].new_zeros(())

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        super().load_state_dict(state_dict)
        self._momentum = None

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        if self._momentum is None:
            self._momentum = self._joined_momentum()
        group, going = self.param_groups[0], 1 - self.found_inf
        gradient = self._joined(matrix.grad for matrix in self._matrices).nan_to_num_(0, 0, 0)
        self._momentum.lerp_(gradient, going * (1 - _MOMENTUM))
        direction = gradient.lerp_(self._momentum, _MOMENTUM)

        bands = (_orthogonalised(direction.take(at)) * scales for at, scales in self._stacks)
        update = self._joined(bands).take(self._origins)
        if _shares_work(self._matrices):
            dist.all_reduce(update)
        update.add_(self._joined(self._matrices), alpha=group["weight_decay"])
        update *= going * group["lr"]
        updates = update[:-1].split_with_sizes(self._sizes)
        torch._foreach_sub_(list(map(_as_stored, self._matrices)), updates)
        for matrix in self._matrices:
            matrix.grad = None  # Which keeps AdamW off it.
        return super().step(closure)

    def _joined(self, tensors: Iterable[Any]) -> Tensor:
        return torch.cat([*map(_as_stored, tensors), self._zero])

    def _joined_momentum(self) -> Tensor:
        """Each matrix's state, which is what a checkpoint holds, becomes a view of it."""
        joined = self._zero.new_zeros(sum(self._sizes) + 1)
        parts = joined[:-1].split_with_sizes(self._sizes)
        for matrix, part in zip(self._matrices, parts, strict=True):
            state, view = self.state[matrix], part.as_strided(matrix.shape, matrix.stride())
            if state:
                view.copy_(state["momentum"])
            state.update(step=torch.zeros(()), momentum=view)
        return joined
