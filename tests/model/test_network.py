"""torch, ONNX Runtime and the int8 kernels run one network."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
import safetensors.numpy
import torch
from samples import LINES, handwriting

import hwrc
from hwrc import _core
from hwrc._images.pictures import Picture
from hwrc._model.canvas import line_canvas
from hwrc._model.locations import model_path
from hwrc._model.spec import ModelSpec
from hwrc._model.tensor_files import read_tensors
from hwrc._reading.engine import open_engine, torch_engine
from hwrc._segmentation.regions import whole
from hwrc._training.recipe import PRESETS
from hwrc.nn._cpu_convolution import TILE
from hwrc.nn._weights import build_network, load_model, save_model


def planes_of(text):
    picture = Picture(np.asarray(handwriting(text)))
    return line_canvas(picture, whole(picture)).inputs


@pytest.mark.parametrize("preset", ["planes4", "planes8"])
@pytest.mark.parametrize("columns", [1, 7, 37])
@pytest.mark.parametrize("passes_planes_on", [False, True])
def test_int8_kernels_against_torch(tmp_path, preset, columns, passes_planes_on):
    torch.manual_seed(0)
    front_end, sizes = PRESETS[preset].front_end, dict(PRESETS[preset].architecture)
    if passes_planes_on:  # The first layer is then residual, and the second has negative inputs.
        sizes["maps"] = [front_end.block**2, *sizes["maps"]]
    spec = ModelSpec(tuple("abc"), front_end, sizes)
    network, block = build_network(spec), spec.front_end.block
    with torch.no_grad():
        for _ in range(20):  # Gives batch norm some statistics.
            network(torch.randn(1, block**2, 32 // block, 8))
        planes = torch.randn(1, block**2, 32 // block, columns)
        expected = network.eval()(planes).numpy()
    save_model(tmp_path / "model.safetensors", spec, network)
    error = open_engine(tmp_path, "cpu").run(planes.numpy()) - expected
    assert error.std() < 0.1 * expected.std()


@pytest.mark.slow
def test_every_instruction_set_gives_the_same_bits():
    engine, results = open_engine(None, "cpu"), []
    for planes in (planes_of(LINES[0]), np.ones((1, 16, 8, 20), np.float32)):
        for name in _core.available_isas():
            _core.select_isa(name)
            results.append(engine.run(planes))
            assert np.array_equal(results[-1], results[-1 if name == "baseline" else -2])


@pytest.mark.slow
@pytest.mark.skipif(not Path("/usr/include/simde").exists(), reason="needs libsimde-dev")
@pytest.mark.parametrize(("base", "processor"), [("avx2", "haswell"), ("avx512", "skylake-avx512")])
def test_the_vnni_builds_with_their_instruction_emulated(tmp_path, base, processor):
    if base not in _core.available_isas():
        pytest.skip(f"needs {base}")
    root = Path(__file__).parents[2]
    flags = f"-std=c++20 -O1 -march={processor} -DHWRC_TARGET_{base.upper()} -DHWRC_TARGET_VNNI"
    command = f"c++ {flags} -Isrc_cpp -Isrc_cpp/include tests/model/vnni.cpp -o".split()
    subprocess.run([*command, tmp_path / "vnni"], cwd=root, check=True)
    assert subprocess.check_output(tmp_path / "vnni") == b"0 of 672\n" * 2


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["planes4", "crnn"])
def test_folding_batch_norm_changes_no_score(tmp_path, preset):
    torch.manual_seed(0)
    spec = ModelSpec(tuple("abc"), PRESETS[preset].front_end, PRESETS[preset].architecture)
    network, block = build_network(spec), spec.front_end.block
    inputs = 3 * torch.rand(2, block**2, 32 // block, 16)
    with torch.no_grad():
        network(inputs)  # Gives batch norm some statistics.
        save_model(tmp_path / "model", spec, network)
        found = torch_engine(tmp_path / "model", "cpu").run(inputs.numpy())
        torch.testing.assert_close(found, network.eval()(inputs), atol=1e-4, rtol=1e-3)


# Rows of whole tiles go through our training kernels, whose products have 12 bits.
@pytest.mark.parametrize(("overhang", "tolerance"), [(1, 1e-3), (0, 0.2)])
def test_a_line_does_not_depend_on_its_row_or_its_padding(overhang, tolerance):
    network = load_model(model_path(None))[1]
    first, second = (torch.from_numpy(planes_of(text)) for text in ("home", LINES[1]))
    gap = torch.zeros(1, 16, 8, 1)
    padding = -(first.shape[3] + 1 + second.shape[3]) % TILE + TILE + overhang
    parts = [first, gap, second, *[gap] * padding]
    row = torch.cat(parts, dim=3)
    mask = torch.cat([torch.full(part.shape[3:], part is not gap) for part in parts])
    with torch.no_grad():
        packed = network(row, mask[None])[:, mask]
        alone = torch.cat([network(first), network(second)], dim=1)
    assert torch.allclose(packed, alone, atol=tolerance)
    assert (packed - alone).abs().mean() < 0.05
    assert torch.allclose(packed.softmax(2), alone.softmax(2), atol=0.01)


@pytest.mark.slow
def test_onnx_files_read_alike(tmp_path, hwrc_command, labelled, reader):
    image = handwriting(LINES[0])
    for options in ([], ["--int8", labelled]):
        assert (
            hwrc_command("export", model_path(None), "-o", tmp_path / "m.onnx", *options).exit_code
            == 0
        )
        assert hwrc.Reader(tmp_path / "m.onnx").read(image).text == reader.read(image).text


def test_the_papers_networks_have_the_published_shapes():
    for name, frames, parameters in (("hwrcnet-pixels", 32, 1_662_800), ("crnn", 31, 8_744_528)):
        network = build_network(
            ModelSpec(("x",) * 79, PRESETS[name].front_end, PRESETS[name].architecture)
        )
        assert network(torch.zeros(2, 1, 32, 128)).shape == (2, frames, 80)
        assert sum(p.numel() for p in network.parameters()) == pytest.approx(parameters, rel=1e-3)


def test_bad_model_files_are_named(tmp_path):
    tensors, metadata = read_tensors(model_path(None))
    newer = {"hwrc": json.dumps(json.loads(metadata["hwrc"]) | {"format": 99})}
    cases = {
        "upgrade hwrc": safetensors.numpy.save(tensors, newer),
        "not an hwrc model": safetensors.numpy.save(tensors),
        "do not fit": safetensors.numpy.save({"head.bias": tensors["head.bias"]}, metadata),
        "not a whole safetensors": model_path(None).read_bytes()[:-9],
    }
    for cause, content in cases.items():
        (tmp_path / "bad").write_bytes(content)
        with pytest.raises(ValueError, match=f"bad: .*{cause}"):
            hwrc.Reader(tmp_path / "bad")


def test_a_file_that_is_not_onnx_either_is_named(tmp_path):
    (tmp_path / "bad").write_bytes(b"hello")
    with pytest.raises(ValueError, match=r"bad: .*ONNX"):
        hwrc.Reader(tmp_path / "bad")


@pytest.mark.slow
@pytest.mark.parametrize("widths", [(5, 5), (1, 49, 48), (97, 3, 50, 96, 7, 7, 53, 1, 20)])
def test_lines_that_step_together_get_the_bits_that_they_get_alone(widths):
    engine, rng = open_engine(None, "cpu"), np.random.default_rng(0)
    lines = [width * rng.standard_normal((1, 16, 8, width), np.float32) for width in widths]
    alone = [engine.run(planes)[0] for planes in lines]
    for name in _core.available_isas():
        _core.select_isa(name)
        scores = engine.network.run(lines)
        assert list(map(len, scores)) == list(widths)
        for together, expected in zip(scores, alone, strict=True):
            assert np.array_equal(together, expected)
