"""One training step. It reads nothing back from the device, so a GPU replays it as CUDA graphs.

The step has two halves, the gradient and the update. Processes average their gradients between the
two, so no graph holds a collective, and each process may capture its own at a different step.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import torch
import torch.distributed as dist
from torch import Tensor, nn

from hwrc._training.loop.muon import Muon
from hwrc._training.recipe import Recipe
from hwrc.nn._cuda_graphs import CudaGraphs
from hwrc.nn._devices import CPU, has_float16, upload

_WEIGHT_DECAY = 0.08
_GRADIENT_LIMIT = 2


class LossTotals(NamedTuple):
    loss_sum: float  # Skipped steps add nothing to it.
    skipped: int  # These steps had a gradient that was not finite.
    steps: int


class OptimizerStep:
    """Each step lowers loss(network, *inputs). `say` hears if a CUDA graph cannot be captured."""

    def __init__(
        self,
        network: nn.Module,
        loss: Callable[..., Tensor],
        recipe: Recipe,
        device: torch.device,
        say: Callable[[str], None] = print,
        is_replayed: bool = True,
    ) -> None:
        self._network, self._find_loss, self._device = network, loss, device
        self.optimiser = make_optimiser(network, recipe)
        self.scaler = torch.GradScaler(device.type, enabled=has_float16(device))
        self.graphs = CudaGraphs(device, say) if is_replayed and device != CPU else None
        # The papers' RMSProp and SGD are not fused. They need a number for their rate, and have to
        # ask whether the gradient is finite, so their update cannot be captured.
        self._fused = bool(self.optimiser.defaults.get("fused"))

        self._parameters = list(network.parameters())
        sizes = [parameter.numel() for parameter in self._parameters]
        self._gradient = torch.zeros(sum(sizes), device=device)
        self._gradients = [
            part.as_strided(parameter.shape, parameter.stride())
            for part, parameter in zip(
                self._gradient.split_with_sizes(sizes), self._parameters, strict=True
            )
        ]
        # A bad batch spoils batch norm's statistics on its way forward, so they are kept.
        self._statistics = [buffer for buffer in network.buffers() if buffer.is_floating_point()]
        self._old_statistics = torch.zeros(sum(map(len, self._statistics)), device=device)
        self._loss = torch.zeros((), device=device)
        self._sums = torch.zeros(2, dtype=torch.float64, device=device)
        self._steps = 0

    def step(self, inputs: Sequence[Tensor], rate: float) -> None:
        """`inputs` are on the host. Nothing changes if the gradient is not finite."""
        if self.graphs:
            self.graphs.run(self._differentiate, *inputs)
        else:
            self._differentiate(*(upload(part, self._device) for part in inputs))
        if dist.is_initialized():
            dist.all_reduce(self._gradient)
            self._gradient /= dist.get_world_size()
        if self.graphs and self._fused:
            # As a tensor, the rate is one of the graph's inputs. A number would be frozen into it.
            self.graphs.run(self._update, torch.tensor(rate))
        else:
            self._update(torch.tensor(rate, device=self._device) if self._fused else rate)
        self._steps += 1

    def take_totals(self) -> LossTotals:
        """Returns the totals since the last call. This does wait for the device."""
        loss_sum, skipped = self._sums.tolist()
        totals = LossTotals(loss_sum, int(skipped), self._steps)
        self._sums.zero_()
        self._steps = 0
        return totals

    def _differentiate(self, *inputs: Tensor) -> None:
        if self._statistics:
            torch.cat(self._statistics, out=self._old_statistics)
        loss = self._find_loss(self._network, *inputs)
        gradients = torch.autograd.grad(self.scaler.scale(loss), self._parameters)
        torch._foreach_copy_(self._gradients, gradients)
        self._loss.copy_(loss.detach())

    def _update(self, rate: Tensor | float) -> None:
        for parameter, gradient in zip(self._parameters, self._gradients, strict=True):
            parameter.grad = gradient
        self.scaler.unscale_(self.optimiser)
        self.scaler.update()
        # The gradient is the mean over the processes, so they all decide alike.
        norm = self._gradient.norm()
        self._gradient *= (_GRADIENT_LIMIT / (norm + 1e-6)).clamp(max=1)
        finite = norm < torch.inf
        failed = 1 - finite.float()

        for group in self.optimiser.param_groups:
            group["lr"] = rate
            # torch insists on this flag during a capture, and warns of it at other times.
            group["capturable"] = bool(self.graphs) and torch.cuda.is_current_stream_capturing()
        if self._fused:
            self.optimiser.found_inf = failed  # type: ignore[attr-defined]
        if self._fused or finite:
            self.optimiser.step()

        if self._statistics:
            kept = torch.cat(self._statistics).where(finite, self._old_statistics)
            sizes = list(map(len, self._statistics))
            torch._foreach_copy_(self._statistics, kept.split_with_sizes(sizes))
        self._sums += torch.stack([self._loss.where(finite, 0), failed])


def make_optimiser(network: nn.Module, recipe: Recipe) -> torch.optim.Optimizer:
    rate, parameters = recipe.learning_rate, list(network.parameters())
    match recipe.optimiser:
        case "muon":
            hidden = {
                parameter: parameter.ndim > 1 and not name.startswith("head.")
                for name, parameter in network.named_parameters()
            }
            matrices, others = (
                [p for p in parameters if hidden[p] is kind] for kind in (True, False)
            )
            return Muon(matrices, others, rate, _WEIGHT_DECAY)
        case "adamw":
            return torch.optim.AdamW(parameters, rate, weight_decay=_WEIGHT_DECAY, fused=True)
        case "adam":
            return torch.optim.Adam(parameters, rate, fused=True)
        case "rmsprop":
            return torch.optim.RMSprop(parameters, rate, alpha=0.9)
        case _:
            return torch.optim.SGD(parameters, rate, momentum=0.9, nesterov=True)
