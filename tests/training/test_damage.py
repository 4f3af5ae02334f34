"""Damaged files, and a finished run, are not used as if they were good."""

import json
import shutil

import numpy as np
import pytest
import safetensors.numpy

import hwrc
from hwrc._datasets import load_samples
from hwrc._model.locations import FINDER_FILE, model_path
from hwrc._model.spec import FrontEnd
from hwrc._model.tensor_files import read_tensors
from hwrc._training.recogniser.crop_cache import cached
from hwrc.nn._weights import load_finder, load_model, save_model


def zeroed(path, begin, end):
    data = bytearray(path.read_bytes())
    begin, end = int(begin * len(data)), int(end * len(data))
    data[begin:end] = bytes(end - begin)
    path.write_bytes(data)
    return path


@pytest.mark.parametrize(("kind", "load"), [("model", load_model), ("finder", load_finder)])
def test_zeros_in_a_model(tmp_path, kind, load):
    bundled = model_path(None) if kind == "model" else model_path(None, FINDER_FILE)
    save_model(tmp_path / "new", *load(bundled))
    tensors, metadata = read_tensors(bundled)
    safetensors.numpy.save_file(tensors, tmp_path / "old", metadata)
    hwrc.Reader(**{kind: tmp_path / "old"})
    with pytest.raises(ValueError, match="new: the file is damaged"):
        hwrc.Reader(**{kind: zeroed(tmp_path / "new", 0.5, 0.501)})


def test_zeros_in_an_onnx_model(tmp_path, hwrc_command):
    hwrc_command("export", model_path(None), "-o", path := tmp_path / "a.onnx")
    hwrc.Reader(path)
    with pytest.raises(ValueError, match="its checksum is wrong"):
        hwrc.Reader(zeroed(path, 0.5, 0.501))


@pytest.mark.parametrize(
    "change",
    [{"block": 0}, {"block": 8}, {"maps": []}, {"layers": 10**9}, {"features": "a"}, {"name": 1}],
)
def test_impossible_metadata(tmp_path, change):
    tensors, metadata = read_tensors(model_path(None))
    fields = json.loads(metadata["hwrc"])
    fields["architecture"] |= change
    safetensors.numpy.save_file(tensors, tmp_path / "a", {"hwrc": json.dumps(fields)})
    for load in (hwrc.Reader, load_model):
        with pytest.raises(ValueError, match=str(tmp_path / "a")):
            load(tmp_path / "a")


def test_a_damaged_crop_cache_is_made_again(tmp_path, labelled):
    def crops():
        front_end = FrontEnd("core", 4, "planes")
        return cached(
            load_samples(labelled),
            front_end,
            lambda part: [np.ones((48, 99), np.uint8)] * len(part),
            tmp_path,
        )

    crops()
    zeroed(next(tmp_path.iterdir()), 0.5, 1)
    assert np.all(crops())


@pytest.mark.slow
def test_a_finished_run_refuses_other_settings(hwrc_command, labelled, tmp_path):
    def train(start, *more):
        return hwrc_command(
            "train",
            labelled,
            "-o",
            tmp_path / "run",
            "--epochs",
            1,
            "--threads",
            1,
            "--from",
            start,
            *more,
        )

    assert train("bundled").exit_code == 0
    other = shutil.copy(tmp_path / "run/model.safetensors", tmp_path / "other.safetensors")
    for result, name in (
        (train(other), "starting model"),
        (train("bundled", "--learning-rate", 0.1), "learning rate"),
    ):
        assert (result.exit_code, f"has finished, with another {name}" in result.stderr) == (
            2,
            True,
        )
