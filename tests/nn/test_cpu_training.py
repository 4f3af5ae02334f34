"""The kernels that train on a CPU, against torch's own."""

import copy

import pytest
import torch

from hwrc.nn import _planes_network
from hwrc.nn._cpu_matmul import matmul
from hwrc.nn._half_weights import cast_together
from hwrc.nn._lstm import BiLSTM
from hwrc.nn._planes_network import PlanesNetwork


@pytest.mark.parametrize(("rows", "depth", "columns"), [(1, 16, 16), (37, 48, 32), (130, 272, 80)])
@pytest.mark.parametrize("transposed", [False, True])
def test_products(isa, rows, depth, columns, transposed):
    torch.manual_seed(0)
    left = torch.randn(2, rows, depth).mT if transposed else torch.randn(2, rows, depth)
    right, start = torch.randn(2, left.shape[2], columns), torch.randn(2, left.shape[1], columns)
    expected = start + left @ right
    assert (matmul(left, right, start, add=True) - expected).norm() < 3e-3 * expected.norm()


@pytest.mark.parametrize(("block", "maps"), [(4, [16, 32, 32, 48]), (8, [32, 48])])
def test_scores_gradients_and_statistics(monkeypatch, isa, block, maps):
    torch.manual_seed(0)
    ours = PlanesNetwork(7, block, maps, 32, 16, 2)
    theirs = copy.deepcopy(ours)
    mask = torch.ones(3, 24)
    mask[0, 9], mask[1, 17:] = 0, 0
    planes = torch.randn(3, block**2, 32 // block, 24) * mask[:, None, None]

    def step(network):
        torch.manual_seed(1)
        scores = network(planes, mask) * mask.repeat_interleave(block // 4, 1)[..., None]
        scores.square().sum().backward()
        gradients = torch.cat([parameter.grad.flatten() for parameter in network.parameters()])
        return scores.detach(), gradients, network.context[1].running_var

    found = step(ours)
    monkeypatch.setattr(_planes_network, "suits_our_kernels", lambda _: False)
    tolerance = 0.08 if isa.startswith("avx2") else 1e-4  # Those multiply 16-bit integers.
    for a, b in zip(found, step(theirs), strict=True):
        assert (a - b).norm() < tolerance * b.norm()


def test_the_mask_keeps_16_bit_maps_so():
    network, kinds = PlanesNetwork(7, 4, [16, 32, 48], 32, 16, 1), []
    network.convolutions[1].register_forward_pre_hook(
        lambda _, inputs: kinds.append(inputs[0].dtype)
    )
    network.context.register_forward_pre_hook(lambda *_: 1 / 0)  # The LSTMs are not the subject.
    with torch.autocast("cpu", torch.bfloat16), pytest.raises(ZeroDivisionError):
        network(torch.randn(1, 16, 8, 8).bfloat16(), torch.ones(1, 8))
    assert kinds == [torch.bfloat16]


def test_weights_cast_together_lie_end_to_end_and_keep_their_order():
    weights = [torch.randn(5, 4, 3, 2).to(memory_format=torch.channels_last), torch.randn(7)]
    cast = cast_together([weight.requires_grad_() for weight in weights], torch.bfloat16)
    sum(part.float().square().sum() for part in cast).backward()
    assert [part.storage_offset() for part in cast] == [0, 120]
    for part, weight in zip(cast, weights, strict=True):
        assert part.stride() == weight.stride()
        assert part.equal(weight.bfloat16())
        assert weight.grad.equal(2 * part.float())


@pytest.mark.parametrize("hidden", [16, 21])
def test_a_masked_lstm_is_torchs_on_each_line_alone(hidden):
    torch.manual_seed(0)
    lstm, features = BiLSTM(5, hidden), torch.randn(12, 1, 5, requires_grad=True)
    keep = torch.ones(12, 1)
    keep[4] = 0
    weights = torch.randn(12, 1, 2 * hidden)

    def with_gradients(states):
        return states, *torch.autograd.grad(
            (states * weights).sum(), [features, *lstm.parameters()]
        )

    alone = lstm(features[:4])[0], torch.zeros(1, 1, 2 * hidden), lstm(features[5:])[0]
    found = with_gradients(lstm.masked(features, keep, torch.nn.functional.linear))
    torch.testing.assert_close(found, with_gradients(torch.cat(alone)), atol=2e-3, rtol=0)
