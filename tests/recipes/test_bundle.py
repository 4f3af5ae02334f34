"""Storing a model in fewer bits."""

import pytest
from bundle import store
from samples import LINES, handwriting

import hwrc
from hwrc._model.locations import model_path
from hwrc.nn._weights import load_model


@pytest.mark.slow
def test_a_model_in_integers_is_smaller_and_reads_alike(tmp_path):
    original, path = model_path(None), tmp_path / "small.safetensors"
    store(original, path, as_integers=True)
    assert path.stat().st_size < 0.6 * original.stat().st_size
    before, after = (load_model(file)[1].state_dict() for file in (original, path))
    for name, tensor in before.items():
        assert (after[name] - tensor).abs().max() <= tensor.abs().max() / 125, name
    assert hwrc.Reader(path).read(handwriting(LINES[0])).text == LINES[0]
