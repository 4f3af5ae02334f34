"""A training step that is captured and replayed does what an eager one does."""

import copy
import dataclasses
import gc
import weakref

import numpy as np
import pytest
import torch
from emulated_graphs import Graph
from emulated_torch import DEVICE
from samples import handwriting

from hwrc._model.spec import FrontEnd, ModelSpec
from hwrc._runtime.cuda_errors import WrongResult
from hwrc._training import run
from hwrc._training.loop.device_check import check_replay
from hwrc._training.loop.step import OptimizerStep
from hwrc._training.loop.trainer import Trainer
from hwrc._training.recipe import PRESETS, Recipe, recipe_for
from hwrc._training.recogniser.crops import Crops
from hwrc._training.recogniser.task import RecognitionTask
from hwrc.nn._cuda_graphs import CudaGraphs
from hwrc.nn._devices import CPU
from hwrc.nn._weights import build_network

TEXTS = ["the", "other", "word", "to", "hero", "wrote", "there", "red"] * 6
SIZES = {"block": 4, "maps": [16, 32, 48], "features": 16, "hidden": 16, "layers": 1}
SPEC = ModelSpec(tuple("dehortw"), FrontEnd("core", 4, "planes"), {"name": "planes", **SIZES})


@pytest.fixture(scope="module")
def crops():
    images = [np.asarray(handwriting(text).resize((60 * len(text), 48))) for text in TEXTS]
    return Crops(images, TEXTS, [1] * len(TEXTS))


@pytest.fixture
def network():
    torch.manual_seed(0)
    return build_network(SPEC)


def eagerly(graphs, function, *inputs):
    function(*inputs)


def train(network, crops, optimiser, loss=None):
    """An epoch at a rate that changes, in which the fourth batch has no finite gradient."""
    recipe, said = Recipe(optimiser, batch_size=8), []
    task = RecognitionTask(SPEC, crops, crops, DEVICE)
    step = OptimizerStep(network, loss or task.loss, recipe, DEVICE, said.append)
    for number, batch in enumerate(task.batches(recipe, 0)):
        lines, labels, characters, *images = task.inputs(batch, DEVICE)
        torch.manual_seed(number)
        step.step([lines, labels, characters * (number != 3), *images], 1e-3 * (1 + number))
    return network.state_dict(), step.take_totals(), step.scaler.get_scale(), said


@pytest.mark.parametrize(
    ("optimiser", "free_bytes"), [("muon", 2**32), ("adamw", 0), ("sgd", 2**32)]
)
def test_replayed_steps_equal_eager_ones(
    emulated_torch, monkeypatch, network, crops, optimiser, free_bytes
):
    monkeypatch.setattr("hwrc._training.loop.step.has_float16", lambda _: True)
    monkeypatch.setattr(Graph, "replays", 0)
    with emulated_torch(free_bytes):
        weights, totals, scale, said = train(copy.deepcopy(network), crops, optimiser)
    monkeypatch.setattr(CudaGraphs, "run", eagerly)
    with emulated_torch():
        expected = train(network, crops, optimiser)
    torch.testing.assert_close(weights, expected[0], atol=1e-6, rtol=0)
    assert (totals, scale, said) == (pytest.approx(expected[1]), 32768, [])
    assert totals.skipped == 1
    assert Graph.replays >= (1 if optimiser == "sgd" else 2) * (totals.steps - 3) > 0


def test_a_capture_that_fails_is_named_once_and_costs_no_step(
    emulated_torch, monkeypatch, network, crops
):
    with emulated_torch():
        task = RecognitionTask(SPEC, crops, crops, DEVICE)

        def reads_back(network, *inputs):
            loss = task.loss(network, *inputs)
            loss.item()
            return loss

        weights, _, _, said = train(copy.deepcopy(network), crops, "muon", reads_back)
        torch.cuda.default_generators[0].graphsafe_set_state.assert_called_once()
        monkeypatch.setattr(CudaGraphs, "run", eagerly)
        torch.testing.assert_close(weights, train(network, crops, "muon")[0], atol=1e-6, rtol=0)
    assert len(said) == 1
    assert "cannot capture a CUDA graph (CUDA error: operation not permitted" in said[0]


def test_the_stand_in_freezes_numbers_as_a_real_graph_does(emulated_torch):
    total, number = torch.zeros(()), 1
    with emulated_torch():
        graphs = CudaGraphs(DEVICE, print)

        def add(tensor):
            total.add_(number * tensor)

        for number in (1, 10, 100):  # noqa: B007
            graphs.run(add, torch.tensor(2.0))
    assert total == 2 + 20 + 20


def test_no_graph_is_dropped_and_further_shapes_run_eagerly(emulated_torch, monkeypatch):
    monkeypatch.setattr("hwrc.nn._cuda_graphs._MAX_GRAPHS", 2)
    monkeypatch.setattr(Graph, "replays", 0)
    total, collecting = torch.zeros(()), []

    def add(tensor):
        collecting.append((Graph.capturing, gc.isenabled()))
        total.add_(tensor.sum())

    with emulated_torch():
        graphs = CudaGraphs(DEVICE, print)
        for size in 3 * [1, 2, 3, 4]:
            graphs.run(add, torch.ones(size))
    assert (total, Graph.replays) == (30, 4)
    assert sorted(collecting) == 8 * [(False, True)] + 2 * [(True, False)]


def test_graphs_are_freed_with_their_step_and_not_by_the_collector(emulated_torch, network, crops):
    with emulated_torch():
        task, recipe = RecognitionTask(SPEC, crops, crops, DEVICE), Recipe(batch_size=8)
        step = OptimizerStep(network, task.loss, recipe, DEVICE)
        for _ in range(2):
            step.step(task.inputs(task.batches(recipe, 0)[0], DEVICE), 1e-3)
        graphs = weakref.ref(step.graphs)
        del step
        assert graphs() is None


def test_the_device_check_compares_replayed_steps_with_eager_ones(on_gpu, network, crops):
    with on_gpu():
        device = run.torch_device("cuda")
        task, recipe = RecognitionTask(SPEC, crops, crops, device), Recipe(batch_size=8)
        arguments = task, network.to(device), task.batches(recipe, 0)[0], recipe, device
        check_replay(*arguments)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(torch.cuda.CUDAGraph, "replay", lambda _: None)
            with pytest.raises(WrongResult, match="replayed steps"):
                check_replay(*arguments)


def test_a_run_on_a_gpu_resumes(emulated_torch, network, crops, tmp_path):
    def weights(folder, stop=None):
        task, twin = RecognitionTask(SPEC, crops, crops, DEVICE), copy.deepcopy(network)
        folder.mkdir(exist_ok=True)

        def on_step(_, progress):
            if len(progress.history) == stop:
                raise KeyboardInterrupt

        Trainer(task, twin, Recipe(epochs=2, batch_size=16), folder, DEVICE).run(on_step)
        return twin.state_dict()

    with emulated_torch():
        with pytest.raises(KeyboardInterrupt):
            weights(tmp_path / "stopped", stop=1)
        resumed, whole = weights(tmp_path / "stopped"), weights(tmp_path / "whole")
    torch.testing.assert_close(resumed, whole, atol=1e-6, rtol=0)


@pytest.mark.parametrize(
    ("settings", "small", "expected"),
    [
        ({}, False, (512, 120)),
        ({}, True, (64, 30)),
        ({"epochs": 3}, False, (512, 3)),
        ({"minutes": 2}, False, (512, None)),
        ({"batch_size": 96}, False, (96, 30)),
    ],
)
def test_a_gpu_has_larger_batches_by_default_and_a_run_keeps_its_own(
    emulated_torch, network, crops, tmp_path, settings, small, expected
):
    recipe = recipe_for(PRESETS["planes4"].recipe, False, settings)

    def trainer(device):
        task = RecognitionTask(SPEC, crops, crops, device)
        task.is_small = small
        return Trainer(task, network, recipe, tmp_path, device)

    assert trainer(CPU).recipe == recipe
    with emulated_torch():
        begun = trainer(DEVICE)
    assert (begun.recipe.batch_size, begun.recipe.epochs) == expected
    begun._save_checkpoint()
    assert dataclasses.asdict(trainer(CPU).recipe) == dataclasses.asdict(begun.recipe)
