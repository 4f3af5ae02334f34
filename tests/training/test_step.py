import copy
from unittest import mock

import pytest
import torch
from torch import nn

from hwrc._training.loop.step import OptimizerStep
from hwrc._training.recipe import OPTIMISERS, Recipe

CPU = torch.device("cpu")


@pytest.fixture
def network():
    torch.manual_seed(0)
    layers = nn.Conv2d(3, 8, 3), nn.BatchNorm2d(8), nn.Tanh(), nn.Flatten(), nn.Linear(8, 130)
    return nn.Sequential(*layers).to(memory_format=torch.channels_last)


INPUTS = torch.randn(200, 3, 3, 3, generator=torch.Generator().manual_seed(1))


def loss_of(network, inputs):
    return network(inputs).sin().mean()


def first_muon_step(weight, gradient, rate):
    """One band at a time, and on the singular values themselves."""
    steps = []
    for band in gradient.flatten(1).split(min(len(gradient), 65)):
        left, values, right = torch.linalg.svd(band.double(), full_matrices=False)
        values = values / values.norm()
        for _ in range(5):
            values = 3.4445 * values - 4.775 * values**3 + 2.0315 * values**5
        steps.append(0.2 * max(band.shape) ** 0.5 * (left * values) @ right)
    return weight * (1 - 0.08 * rate) - rate * torch.cat(steps).float().view(weight.shape)


@pytest.mark.parametrize(
    ("stacked_as_on_a_gpu", "in_float16"), [(False, False), (True, False), (True, True)]
)
def test_muon_against_its_definition(network, monkeypatch, stacked_as_on_a_gpu, in_float16):
    if not in_float16:
        monkeypatch.setattr(torch.Tensor, "half", torch.Tensor.float)
    twin = copy.deepcopy(network)
    loss_of(twin, INPUTS).backward()
    with mock.patch.object(torch.Tensor, "is_cpu", not stacked_as_on_a_gpu, create=True):
        OptimizerStep(network, loss_of, Recipe(), CPU).step([INPUTS], 0.1)
    for index in (0, 4):
        weight = twin[index].weight
        expected = first_muon_step(weight.detach(), weight.grad, 0.1)
        found, tolerance = network[index].weight.detach(), 1e-3 if in_float16 else 1e-4
        torch.testing.assert_close(found, expected, atol=tolerance, rtol=0)


@pytest.mark.parametrize("optimiser", OPTIMISERS)
def test_a_skipped_step_leaves_no_trace(network, optimiser):
    twin = copy.deepcopy(network)
    totals = []
    for each, factors in ((network, [torch.nan, 1, torch.inf, 1]), (twin, [1, 1])):
        optimiser_step = OptimizerStep(each, loss_of, Recipe(optimiser), CPU)
        for factor in factors:
            optimiser_step.step([factor * INPUTS], 0.01)
        totals.append(optimiser_step.take_totals())
        each[1].num_batches_tracked.zero_()
    torch.testing.assert_close(network.state_dict(), twin.state_dict(), atol=0, rtol=0)
    assert totals[0] == (totals[1].loss_sum, 2, 4)
