"""The GPU's whole path on real handwriting, in batches as large as users' are."""

import csv

import pytest
import torch
from rapidfuzz.distance import Levenshtein

import hwrc
from hwrc._datasets import load_samples
from hwrc._model.locations import model_path
from hwrc._training.loop import device_check
from hwrc._training.recipe import PRESETS
from hwrc._training.recogniser.crops import Preparation, prepare_crops
from hwrc._training.recogniser.task import RecognitionTask
from hwrc.nn import _engine
from hwrc.nn._devices import CPU
from hwrc.nn._weights import load_model

pytestmark = pytest.mark.slow


@pytest.fixture
def iam_lines(data_set):
    return data_set("iam-lines")


def cer(pages, truths):
    edits = sum(map(Levenshtein.distance, (page.text for page in pages), truths))
    return 100 * edits / sum(map(len, truths))


def float_reader(monkeypatch, **options):
    """It reads each line alone on the CPU, in float32, so only rounding parts it from a GPU."""
    with monkeypatch.context() as patch:
        engine = _engine.TorchEngine(model_path(None), "cpu")
        patch.setattr("hwrc._reading.pipeline.open_engine", lambda *_: engine)
        return hwrc.Reader("general", **options)


def test_lines_and_pages_read_as_on_the_cpu(on_gpu, monkeypatch, iam_lines, data):
    lines = [sample.image for sample in load_samples(iam_lines / "valid.tsv")[::3][:128]]
    pages = [min((data / "pages" / name).glob("*.jpg")) for name in ("iam", "copiste")]

    def read(reader):
        return [*reader.read_many(lines, level="line"), *reader.read_many(pages)]

    expected = read(float_reader(monkeypatch, language="en"))
    quantised = read(hwrc.Reader("general", language="en"))
    with on_gpu():
        reader = hwrc.Reader("general", device="cuda", language="en", threads=1)
        batches, scores = [], _engine.TorchEngine.scores
        monkeypatch.setattr(
            _engine.TorchEngine, "scores", lambda *a: batches.append(a[1]) or scores(*a)
        )
        found = read(reader)

    widths = [canvas.width for canvas in max(batches, key=len)]
    assert len(widths) > 120
    assert max(widths) > 3 * min(widths)
    assert cer(found, [page.text for page in expected]) < 0.1
    # The CPU's own kernels round to int8, which changes about one character in 200.
    assert cer(found, [page.text for page in quantised]) < 1
    same = [(a, b) for a, b in zip(found, expected, strict=True) if a.text == b.text]
    assert max(abs(a.confidence - b.confidence) for a, b in same) < 0.02
    assert [len(page.lines) for page in found] == [len(page.lines) for page in quantised]


def exact_batch_norm(x, *state, usual=torch.nn.functional.batch_norm):
    """On a CPU, torch's own sums so large a batch in float32, which moves the gradient by 1%."""
    if x.device.type == "cuda":
        return usual(x, *state)
    return usual(x.double(), *(tensor.double() for tensor in state[:4]), *state[4:]).float()


def test_a_full_training_batch_has_the_cpus_loss_and_gradient(on_gpu, monkeypatch, iam_lines):
    spec, network = load_model(model_path(None))
    samples = load_samples(iam_lines / "train.tsv")[::30]
    crops = prepare_crops(samples, spec, True, Preparation(2, print))
    recipe = PRESETS["planes4"].recipe.for_gpu()
    # Both sides keep to float32, so that the comparison can be close.
    monkeypatch.setattr("hwrc.nn._planes_network.suits_our_kernels", lambda _: False)
    monkeypatch.setattr("hwrc.nn._devices.mixed_precision", lambda *_: torch.float32)
    monkeypatch.setattr(torch.backends.cudnn, "allow_tf32", False)
    monkeypatch.setattr(torch.nn.functional, "batch_norm", exact_batch_norm)
    with on_gpu():
        device = _engine.torch_device("cuda")
        task = RecognitionTask(spec, crops, crops, device)
        batch = task.batches(recipe, 0)[0]
        expected, found = (
            device_check.evaluate(task, network.train(), batch, where) for where in (CPU, device)
        )
    assert batch.rows * batch.width > 60_000
    assert found.loss == pytest.approx(expected.loss, rel=1e-3)
    assert (found.gradient - expected.gradient).norm() < 0.01 * expected.gradient.norm()


def test_the_command_trains(on_gpu, hwrc_command, labelled, tmp_path):
    options = "--from", "bundled", "--epochs", 4, "--valid", labelled, "--device", "cuda"
    with on_gpu(), pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "hwrc._training.recogniser.task.export", lambda *_: b""
        )  # It needs tensors on a CPU.
        result = hwrc_command("train", labelled, "-o", tmp_path, *options)
    assert (result.exit_code, "cannot capture" in result.stderr) == (0, False)
    assert hwrc.Reader(tmp_path).read(labelled.with_name("1.jpg")).text == "and we read it together"


def test_a_finder_learns_as_on_the_cpu(on_gpu, hwrc_command, data, tmp_path):
    """Worker processes cut a GPU's patches, and must give those that the CPU cuts for itself."""
    pages = data / "pages/copiste"

    def losses(device):
        options = "--preset", "finder", "--from", "bundled", "--epochs", 2, "--valid", pages
        options += "--batch-size", 6, "--threads", 3, "--device", device
        result = hwrc_command("train", pages, "-o", tmp_path / device, *options)
        assert (result.exit_code, "cannot capture" in result.stderr) == (0, False)
        with (tmp_path / device / "log.tsv").open() as log:
            return [float(row["loss"]) for row in csv.DictReader(log, delimiter="\t")]

    expected = losses("cpu")
    with on_gpu():
        assert losses("cuda") == pytest.approx(expected, rel=0.03)
