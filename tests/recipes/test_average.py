import dataclasses
from pathlib import Path

import pytest
import torch
from average import average, average_finders

from hwrc._model.calibration import DEFAULT_CALIBRATION
from hwrc._training.recogniser.growth import grown
from hwrc.nn._weights import load_finder, load_model, save_model

FIRST = Path(__file__).parents[1] / "stored/model-1.safetensors"


def test_a_later_run_may_have_more_characters_and_its_own_calibration(tmp_path):
    spec, network = load_model(FIRST)
    later = dataclasses.replace(
        spec, alphabet=(*spec.alphabet, "•"), calibration=DEFAULT_CALIBRATION
    )
    larger = grown(network, spec, later)
    larger.state_dict()["head.bias"].add_(2)
    save_model(tmp_path / "later.safetensors", later, larger)

    average([FIRST, tmp_path / "later.safetensors"], tmp_path / "mean", [])
    found, mean = load_model(tmp_path / "mean/model.safetensors")
    assert found == later
    torch.testing.assert_close(
        mean.head.bias, torch.cat([network.head.bias + 1, larger.head.bias[-1:]])
    )
    with pytest.raises(ValueError, match=r"later\.safetensors: .* does not continue"):
        average([tmp_path / "later.safetensors", FIRST], tmp_path / "mean", [])


def test_a_finder_that_is_named_twice_counts_twice(tmp_path):
    first, later = FIRST.with_name("finder-1.safetensors"), tmp_path / "later.safetensors"
    spec, network = load_finder(first)
    network.state_dict()["head.bias"].add_(3)
    save_model(later, spec, network)
    average_finders([first, later, later], tmp_path)
    _, mean = load_finder(tmp_path / "finder.safetensors")
    torch.testing.assert_close(mean.head.bias, network.head.bias - 1)
