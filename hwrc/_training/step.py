"""One step down the gradient. It reads nothing back from the device, so the host can run ahead."""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor, nn

from hwrc._training.muon import Muon
from hwrc._training.recipe import Recipe
from hwrc.nn._devices import has_float16, upload

_WEIGHT_DECAY = 0.08
_GRADIENT_LIMIT = 2


class LossTotals(NamedTuple):
    loss_sum: float  # Of the steps that were not skipped.
    skipped: int  # For a gradient that was not finite.
    steps: int


class OptimizerStep:
    def __init__(self, network: nn.Module, recipe: Recipe, device: torch.device) -> None:
        self.optimiser = make_optimiser(network, recipe)
        self.scaler = torch.GradScaler(device.type, enabled=has_float16(device))
        self._parameters = list(network.parameters())
        # Batch norm's, which a bad batch would spoil on its way forward.
        self._statistics = [buffer for buffer in network.buffers() if buffer.is_floating_point()]
        self._sums = torch.zeros(2, dtype=torch.float64, device=device)
        self._steps = 0

    def step(self, find_loss: Callable[[], Tensor], rate: float) -> None:
        """Changes nothing if the gradient is not finite."""
        before = torch.cat(self._statistics) if self._statistics else None
        loss = find_loss()
        self.scaler.scale(loss).backward()  # type: ignore[no-untyped-call]
        self.scaler.unscale_(self.optimiser)
        # The gradient is the mean over the processes, so they all decide alike.
        norm = nn.utils.clip_grad_norm_(self._parameters, _GRADIENT_LIMIT, foreach=True)
        finite = norm < torch.inf
        failed = 1 - finite.float()

        fused = self.optimiser.defaults.get("fused")
        # As a tensor, the rate is one of the step's inputs. A CUDA graph would freeze a number.
        uploaded = upload(torch.tensor(rate), loss.device)
        for group in self.optimiser.param_groups:
            group["lr"] = uploaded if fused else rate
        if fused:
            self.optimiser.found_inf = failed  # type: ignore[attr-defined]
            self.optimiser.step()
        elif finite:  # The papers' RMSProp and SGD have to ask.
            self.optimiser.step()
        self.scaler.update()
        self.optimiser.zero_grad()

        if before is not None:
            kept = torch.cat(self._statistics).where(finite, before)
            sizes = list(map(len, self._statistics))
            torch._foreach_copy_(self._statistics, kept.split_with_sizes(sizes))
        self._sums += torch.stack([loss.detach().where(finite, 0), failed])
        self._steps += 1

    def take_totals(self) -> LossTotals:
        """Of the steps since the last one was taken. This does wait for the device."""
        loss_sum, skipped = self._sums.tolist()
        totals = LossTotals(loss_sum, int(skipped), self._steps)
        self._sums.zero_()
        self._steps = 0
        return totals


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
