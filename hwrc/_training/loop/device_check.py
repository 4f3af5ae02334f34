"""Checks a GPU on the first training batch, before a run spends its time there."""

import copy
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from hwrc._runtime.cuda_errors import WrongResult
from hwrc._training.loop.step import OptimizerStep
from hwrc._training.loop.task import TrainingTask
from hwrc._training.recipe import Recipe
from hwrc.nn._devices import CPU, upload

# Each tolerance is a share of the CPU's value and an absolute part. They leave room for bfloat16.
_LOSS_TOLERANCE = 0.05, 0.02
_GRADIENT_TOLERANCE = 0.5, 0.05
_REPLAY_TOLERANCE = 0.3, 1e-6
# The first step is eager and the second is captured. The last shows if a graph froze the rate.
_RATES = (1e-5, 1e-5, 1e-4)
_LOSS_SCALE = 256  # It keeps small float16 gradients from rounding to zero.


class Outcome(NamedTuple):
    loss: float
    gradient: Tensor  # All the parameters' gradients lie end to end, on the host.


def check_training(
    task: TrainingTask, network: nn.Module, batch: Any, device: torch.device
) -> None:
    """Raises WrongResult unless the batch has the CPU's loss and gradient on `device`.

    The loss alone would not do: a new network's hardly depends on what its layers compute.
    """
    expected, found = (evaluate(task, network, batch, where) for where in (CPU, device))
    if not expected.gradient.isfinite().all():
        return  # The fault is the batch's own, and training will skip it.
    if not _is_within(found.loss - expected.loss, expected.loss, _LOSS_TOLERANCE):
        raise WrongResult(
            f"the first batch's loss is {found.loss:.3f}, and {expected.loss:.3f} on the CPU"
        )
    error, size = float((found.gradient - expected.gradient).norm()), expected.gradient.norm()
    # An overflow in float16 is no fault: training lowers its loss scale until there is none.
    if found.gradient.isfinite().all() and not _is_within(error, float(size), _GRADIENT_TOLERANCE):
        raise WrongResult(f"the first batch's gradient is {error / size:.0%} away from the CPU's")


def check_replay(
    task: TrainingTask, network: nn.Module, batch: Any, recipe: Recipe, device: torch.device
) -> None:
    """Raises WrongResult unless steps that are replayed move the weights as eager ones do."""

    def movement(is_replayed: bool) -> Tensor:
        twin = _without_dropout(network, device)
        step = OptimizerStep(twin, task.loss, recipe, device, lambda _: None, is_replayed)
        for rate in _RATES:
            step.step(task.inputs(batch, device), rate)
        pairs = zip(twin.parameters(), network.parameters(), strict=True)
        return torch.cat([(new - old).detach().flatten() for new, old in pairs])

    eager, replayed = movement(False), movement(True)
    error, size = float((replayed - eager).norm()), float(eager.norm())
    if not _is_within(error, size, _REPLAY_TOLERANCE):
        raise WrongResult(f"replayed steps end {error:.2g} away from eager ones of {size:.2g}")


def evaluate(task: TrainingTask, network: nn.Module, batch: Any, device: torch.device) -> Outcome:
    twin = _without_dropout(network, device)
    loss = task.loss(twin, *(upload(part, device) for part in task.inputs(batch, device)))
    gradients = torch.autograd.grad(_LOSS_SCALE * loss, list(twin.parameters()))
    joined = torch.cat([gradient.flatten() for gradient in gradients])
    return Outcome(loss.item(), joined.cpu() / _LOSS_SCALE)


def _without_dropout(network: nn.Module, device: torch.device) -> nn.Module:
    """Returns a copy. Dropout's random numbers would differ between the two sides of a check."""
    twin = copy.deepcopy(network).to(device)
    for module in twin.modules():
        module.training &= isinstance(module, nn.BatchNorm2d)
        if isinstance(module, nn.LSTM):
            module.train()  # cuDNN has no backward pass otherwise.
    return twin


def _is_within(error: float, size: float, tolerance: tuple[float, float]) -> bool:
    return abs(error) <= tolerance[0] * size + tolerance[1]
