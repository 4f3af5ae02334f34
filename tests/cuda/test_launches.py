"""What the launchers and the Python device path ask of the runtime."""

import contextlib
import sys
import types

import numpy as np
import pytest
import torch
from counting import Operators, operators_of_a_step, operators_of_steps
from emulated_torch import DEVICE
from samples import handwriting

import hwrc
from hwrc._dct.augment import distortion_table
from hwrc._model.locations import model_path
from hwrc._runtime import cuda
from hwrc._training.recipe import Recipe
from hwrc._training.recogniser.crops import Crops
from hwrc._training.recogniser.task import RecognitionTask
from hwrc.nn import Preprocess
from hwrc.nn._ctc_loss import packed_ctc_loss
from hwrc.nn._devices import CPU
from hwrc.nn._weights import load_model


def test_grid_block_shared_memory_and_stream(emulator):
    hwrc.block_dct(emulator.put(np.zeros((3, 17, 300), np.uint8)))
    state = emulator.state
    assert (state.launches, state.blocks, state.threads) == (1, 2, 256)  # A thread takes a block.
    assert (state.shared_bytes, state.stream) == (16 * 1024, emulator.stream)
    assert state.uploads == state.downloads == 0


def test_the_arrays_device_is_made_current_and_then_put_back(emulator):
    emulator.state.pointer_device, emulator.state.contexts = 1, 0b01
    hwrc.block_dct(emulator.put(np.zeros((8, 8), np.uint8)))
    assert (emulator.state.launch_device, emulator.state.device) == (1, 0)


def test_no_context_is_made_on_a_device_that_is_not_used(emulator):
    emulator.state.pointer_device = 1
    hwrc.block_dct(emulator.put(np.zeros((8, 8), np.uint8)))
    assert emulator.state.contexts == 0b10


@pytest.mark.parametrize(
    ("error", "said"),
    [
        (0, "ran correctly on each"),
        (-1, "GPU 1 fails: a kernel gave a wrong result"),
        (2, "out of memory; stop"),
        (209, "no code for this GPU; reinstall"),
        (222, "update the driver"),
    ],
)
def test_info_runs_a_kernel(emulator, hwrc_command, error, said):
    emulator.state.launch_error = error
    assert said in hwrc_command("info").stdout


def test_cupys_bfloat16_overlap_and_stream(emulator, rng):
    scores = torch.from_numpy(rng.normal(0, 3, (9, 3))).bfloat16()
    array = emulator.put(scores.view(torch.uint16).numpy().view("V2"))
    array.dtype = "bfloat16"
    assert hwrc.Decoder("ab").search(array)[0].spans == hwrc.Decoder("ab").search(scores)[0].spans

    images = np.zeros((8, 8), np.float32)
    with pytest.raises(ValueError, match="must not overlap"):
        hwrc.block_dct(emulator.put(images[::-1]), out=emulator.put(images.reshape(64, 1, 1)))

    @contextlib.contextmanager
    def current():
        array.__cuda_array_interface__["stream"] = 77
        yield

    array = emulator.put(images)
    array.device = current()
    assert cuda.view(array).stream == 77


def test_out_on_another_stream_waits_for_the_result(emulator):
    out = emulator.put(np.empty((64, 1, 1), np.float32), stream=7)
    assert hwrc.block_dct(emulator.put(np.ones((8, 8), np.uint8), stream=2), out=out) is out
    assert (
        emulator.state.stream,
        emulator.state.waiting_stream,
        emulator.state.awaited_stream,
    ) == (2, 7, 2)


def test_negative_strides(emulator, rng):
    images = rng.random((9, 20), np.float32)[::-1, ::-2]
    assert np.allclose(
        hwrc.block_dct(emulator.put(images)).values, hwrc.block_dct(images), atol=1e-5
    )
    decoder = hwrc.Decoder("abcdefghi")
    assert decoder.search(emulator.put(images))[0].spans == decoder.search(images)[0].spans


def test_empty_batches_launch_nothing(emulator):
    assert hwrc.block_dct(emulator.put(np.zeros((0, 8, 8), np.uint8))).shape == (0, 64, 1, 1)
    assert hwrc.Decoder("ab").decode(emulator.put(np.zeros((0, 5, 3), np.float32))) == []
    assert hwrc.Decoder("ab").decode(emulator.put(np.zeros((2, 0, 3), np.float32))) == ["", ""]
    assert emulator.state.launches == 0


def test_a_batch_past_65535(emulator, rng):
    images = rng.integers(0, 256, (66_000, 2, 3), np.uint8)
    found = hwrc.block_dct(emulator.put(images), 4).values
    assert np.allclose(found, hwrc.block_dct(images, 4), atol=1e-3)
    decoder, scores = hwrc.Decoder("ab", kind="logits"), images[:, :1].astype(np.float32)
    assert decoder.greedy(emulator.put(scores)) == decoder.greedy(scores)
    assert emulator.state.blocks == 66_000


def test_tables_go_to_each_device_once(emulator, rng):
    decoder, scores = hwrc.Decoder("ab", lexicon=["ab"]), emulator.put(rng.standard_normal((4, 3)))
    for emulator.state.pointer_device in (0, 0, 1, 1, 0):
        assert decoder.decode(scores) == decoder.decode(scores.values)
    assert (emulator.state.launches, emulator.state.uploads) == (10, 2)


def test_a_beam_that_fits_a_warp_needs_no_block_barriers(emulator, rng):
    scores = emulator.put(rng.normal(0, 3, (20, 5)))
    hwrc.Decoder("abcd", kind="logits").decode(scores)
    assert (emulator.state.threads, emulator.state.barriers) == (32, 0)
    hwrc.Decoder("abcd", kind="logits", beam_width=33).decode(scores)
    assert emulator.state.barriers > 20


def test_a_wider_beam_goes_to_the_cpu_with_one_warning(emulator, rng):
    decoder, scores = hwrc.Decoder("ab", beam_width=129), rng.standard_normal((4, 3))
    with pytest.warns(UserWarning, match="decoded on the CPU") as caught:
        texts = [decoder.decode(emulator.put(scores)) for _ in range(2)]
    assert (texts, len(caught), emulator.state.launches) == ([decoder.decode(scores)] * 2, 1, 0)


@pytest.mark.parametrize(
    ("version", "advice"), [(0, "no NVIDIA driver"), (12040, "CUDA 12.4.*580")]
)
def test_a_missing_or_old_driver_is_named(emulator, version, advice):
    emulator.state.driver_version = version
    with pytest.raises(ValueError, match=advice):
        hwrc.Reader(device="cuda")


def test_a_build_without_cuda_is_named(emulator, monkeypatch):
    monkeypatch.setitem(sys.modules, "hwrc._cuda", None)
    with pytest.raises(ValueError, match=r"built without CUDA.*nvcc"):
        hwrc.Reader(device="cuda")


def test_numba_arrays_stay_numba_arrays(emulator, monkeypatch):
    kind = type("DeviceNDArray", (emulator.put,), {"__module__": "numba.cuda.cudadrv", "stream": 0})
    fake = types.SimpleNamespace(
        gpus=[contextlib.nullcontext()],
        device_array=lambda shape, dtype, stream: kind(np.empty(shape, dtype), None),
    )
    monkeypatch.setitem(sys.modules, "numba.cuda", fake)
    found = hwrc.block_dct(kind(np.ones((4, 4), np.uint8), None), 4)
    assert (type(found), found.values[0, 0, 0], emulator.state.stream) == (
        kind,
        pytest.approx(4),
        1,
    )


def test_bfloat16_tensors(emulated_torch):
    images = torch.rand(2, 9, 16).bfloat16()
    expected = hwrc.block_dct(images), hwrc.block_idct(images[:, :8], layout="mosaic")
    with emulated_torch():
        found = hwrc.block_dct(images), hwrc.block_idct(images[:, :8], layout="mosaic")
    torch.testing.assert_close(found, expected)


def test_torch_ops_and_their_gradient(emulator, emulated_torch):
    images = torch.rand(2, 9, 13, requires_grad=True)
    tables = torch.arange(60, dtype=torch.uint8), torch.tensor([[0, 6, 10, 1, 4, 12]])

    def run():
        planes = hwrc.block_dct(images, 4)
        augmented = Preprocess(8)(*tables, torch.from_numpy(distortion_table(1)), 2, 16)
        return planes, *torch.autograd.grad(planes.square().sum(), images), augmented

    expected = run()
    with emulated_torch():
        found = run()
    for ours, theirs in zip(found, expected, strict=True):
        assert np.allclose(ours.detach(), theirs.detach(), atol=1e-4)
    assert (emulator.state.launches, emulator.state.stream, emulator.state.downloads) == (3, 42, 0)


def test_a_training_step_takes_few_launches_and_reads_nothing_back():
    operators = operators_of_a_step()
    assert operators.counts["convolution_backward"] == 8
    assert (operators.launches <= 250, operators.reads) == (True, 0)
    with Operators() as planted:
        float(torch.ones(3).sum())
    assert (planted.launches, planted.reads) == (2, 1)


def test_steps_differ_only_in_their_inputs_as_a_cuda_graph_needs():
    first, second = operators_of_steps(["four", "other", "words", "go"], ["then", "it"])
    assert len(first.calls) > 100
    assert first.calls == second.calls


def test_the_loss_and_its_gradient_are_torchs(emulator, emulated_torch):
    torch.manual_seed(0)
    logits = (3 * torch.randn(2, 200, 5)).requires_grad_()
    # Repeated letters, no letters, no frame to spare, and more states than threads.
    lines = torch.tensor([[0, 20, 0, 6], [21, 9, 6, 0], [31, 4, 6, 3], [200, 200, 9, 70]])
    labels = torch.cat([torch.tensor([1, 1, 2, 3, 3, 3, 4, 4, 2]), torch.randint(1, 5, [70])])

    def run(lines):
        loss = packed_ctc_loss(logits.log_softmax(2), lines, labels)
        return loss, *torch.autograd.grad(3 * loss, logits)

    expected = run(lines)
    with emulated_torch():
        found = run(torch.nn.functional.pad(lines, (0, 0, 0, 2)))
    torch.testing.assert_close(found, expected, atol=3e-3, rtol=1e-5)
    assert (emulator.state.launches, emulator.state.downloads) == (1, 0)
    for frames in (2, 3):  # Too few for the labels, and too few for the blank between two of them.
        with emulated_torch():
            loss, gradient = run(torch.tensor([[31, frames, 6, 3]]))
        assert (loss, gradient.isnan().any()) == (torch.inf, True)


def test_padded_tables_give_the_cpus_loss(emulator, emulated_torch, monkeypatch):
    spec, network = load_model(model_path(None))
    texts = ["the", "other", "word"]
    crops = Crops(
        [np.asarray(handwriting(text).resize((150, 48))) for text in texts], texts, [1] * 3
    )
    task = RecognitionTask(spec, crops, crops, torch.device("cpu"))
    monkeypatch.setattr("hwrc.nn._devices.mixed_precision", lambda *_: torch.float32)
    (batch,) = task.batches(Recipe(batch_size=8), 0)
    monkeypatch.setattr("hwrc.nn._planes_network.suits_our_kernels", lambda _: False)
    expected = task.loss(network.eval(), *task.inputs(batch, CPU))
    with emulated_torch():
        found = task.loss(network, *task.inputs(batch, DEVICE))
    assert found.item() == pytest.approx(expected.item(), rel=0.01)
    assert emulator.state.launches == 4
