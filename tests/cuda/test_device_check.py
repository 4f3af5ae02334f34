"""A GPU that computes wrong results is refused, in reading and in training."""

import pytest
import torch

import hwrc
from hwrc._model.locations import model_path
from hwrc._runtime.cuda_errors import WrongResult
from hwrc.nn import _device_check, _planes_network
from hwrc.nn._lstm import BiLSTM
from hwrc.nn._weights import load_model


@pytest.fixture
def state_leaks(monkeypatch):
    """Plants an LSTM that keeps its state through padding, in batches of at least so many rows."""

    def plant(rows):
        masked = BiLSTM.masked

        def faulty(lstm, features, keep, project):
            leaks = features.is_cuda and keep.shape[1] >= rows
            return masked(lstm, features, torch.ones_like(keep) if leaks else keep, project)

        monkeypatch.setattr(BiLSTM, "masked", faulty)

    return plant


def test_the_test_lines_are_as_wide_as_real_ones_and_float16_passes_with_room(monkeypatch):
    spec, network = load_model(model_path(None))
    lines = _device_check.scribbled_lines(spec.front_end)
    assert lines[0].width < 64 < 900 < lines[-1].width
    expected = _device_check.cpu_logits(network, lines)

    def rounded(batch):
        for module in network.modules():
            module.register_forward_pre_hook(lambda _, inputs: inputs[0].half().float())
        rows = _device_check.cpu_logits(network.half().float(), batch)
        return [row.half().numpy() for row in rows], None

    monkeypatch.setattr(_device_check, "_TOLERANCE", _device_check._TOLERANCE / 10)
    _device_check.check_reading(rounded, lines, expected, len(lines))


def test_a_fault_that_only_large_batches_show_stops_reading(emulated_torch, state_leaks):
    state_leaks(rows=50)
    with emulated_torch(), pytest.raises(WrongResult, match=r"of 128 test lines.*--device cpu"):
        hwrc.Reader(device="cuda")


@pytest.mark.parametrize("fault", ["forward", "backward"])
def test_a_fault_stops_training(
    emulated_torch, monkeypatch, hwrc_command, labelled, tmp_path, fault
):
    recur = _planes_network.PlanesNetwork._recur

    def faulty(network, *arguments):
        states = recur(network, *arguments)
        if not states.is_cuda:
            return states
        return states.flip(0) if fault == "forward" else 2 * states.detach() - states

    monkeypatch.setattr(_planes_network.PlanesNetwork, "_recur", faulty)
    with emulated_torch():
        options = "--from", "bundled", "--device", "cuda", "--valid", labelled
        result = hwrc_command("train", labelled, "-o", tmp_path, *options)
    said = "loss is" if fault == "forward" else "gradient is"
    assert f"wrong results: the first batch's {said}" in result.stderr
    assert result.exit_code == 1
    assert not (tmp_path / "checkpoint.safetensors").exists()
