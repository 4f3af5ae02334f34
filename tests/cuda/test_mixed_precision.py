"""The GPU's LSTM in 16 bits, as the large model runs it."""

import copy

import pytest
import torch

from hwrc.nn import _engine, _lstm


@pytest.mark.parametrize("precision", [torch.float16, torch.bfloat16])
def test_a_wide_lstm_takes_the_tensor_cores_and_agrees_with_torch(on_gpu, monkeypatch, precision):
    torch.manual_seed(0)
    lstm, features = _lstm.BiLSTM(16, 256), torch.randn(6, 3, 16)
    direction = torch.randn(6, 3, 512)
    tiled, tiles = [], _lstm.tensor_core_tiles
    monkeypatch.setattr(_lstm, "tensor_core_tiles", lambda w: tiled.append(w.shape) or tiles(w))

    def with_gradients(states, module):
        total = (states.float().cpu() * direction).sum()
        return [part.float().cpu() for part in (states, *torch.autograd.grad(total, module))]

    def project(*arguments):
        return torch.nn.functional.linear(*arguments).to(precision)

    expected = with_gradients(lstm(features)[0], list(lstm.parameters()))
    with on_gpu():
        device = _engine.torch_device("cuda")
        twin, keep = copy.deepcopy(lstm).to(device), torch.ones(6, 3, device=device)
        states = twin.masked(features.to(device), keep, project)
        found = with_gradients(states, list(twin.parameters()))
    assert tiled == [(2, 256, 1024), (2, 1024, 256)]
    for ours, theirs in zip(found, expected, strict=True):
        assert (ours - theirs).norm() < 2 * torch.finfo(precision).eps * theirs.norm()
