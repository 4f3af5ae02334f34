import csv
import dataclasses
import itertools
import os
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
import torch
from accuracy import paper_table
from samples import handwriting

import hwrc
from hwrc._datasets import load_samples
from hwrc._model import locations
from hwrc._model.spec import ModelSpec
from hwrc._training import run
from hwrc._training.loop.trainer import Trainer
from hwrc._training.recipe import OPTIMISERS, PRESETS, Recipe
from hwrc._training.recogniser import crops as crops_module
from hwrc._training.recogniser.batches import plan_epoch
from hwrc._training.recogniser.crops import Crops, Preparation, prepare_crops
from hwrc._training.recogniser.growth import grown
from hwrc._training.recogniser.task import RecognitionTask
from hwrc.nn._devices import has_float16
from hwrc.nn._weights import build_network, load_model, save_model

pytestmark = pytest.mark.slow
WORDS = ["".join(letters) for letters in itertools.permutations("oxt", 3)] + ["to", "ox"]
CPU = torch.device("cpu")
TINY = {
    "name": "planes",
    "block": 4,
    "maps": [16, 32, 48],
    "features": 32,
    "hidden": 16,
    "layers": 1,
}
SPEC = ModelSpec(tuple("otx"), PRESETS["planes4"].front_end, TINY, "word")


@pytest.fixture(scope="module")
def words(tmp_path_factory):
    folder = tmp_path_factory.mktemp("words")
    for word in WORDS:
        handwriting(word).save(folder / f"{word}.jpg")
    (folder / "words.csv").write_text("".join(f"{word}.jpg,{word}\n" for word in WORDS))
    torch.manual_seed(0)
    save_model(folder / "tiny.safetensors", SPEC, build_network(SPEC))
    return folder / "words.csv"


@pytest.fixture
def crops(words):
    return prepare_crops(load_samples(words), SPEC, True, Preparation(1, print))


def log_of(folder):
    with (folder / "log.tsv").open() as file:
        return [
            {k: float(v) for k, v in row.items()} for row in csv.DictReader(file, delimiter="\t")
        ]


def test_a_tiny_model_is_killed_resumed_and_then_reads(hwrc_process, words, tmp_path):
    command = [*hwrc_process, "train", *[words] * 8, "--valid", words, "-o", tmp_path]
    command += ["--threads", "1"]
    command += ["--from", words.with_name("tiny.safetensors"), "--batch-size", "8"]
    command += ["--epochs", "40", "--learning-rate", "0.01", "--augment", "0.5"]
    with subprocess.Popen(command) as run:
        while run.poll() is None and not (
            (tmp_path / "log.tsv").exists() and len(log_of(tmp_path)) > 3
        ):
            time.sleep(0.01)
        run.kill()
    assert not (tmp_path / "model.onnx").exists()
    assert (
        "resuming after"
        in subprocess.run(command, capture_output=True, text=True, check=True).stderr
    )
    assert [row["epoch"] for row in log_of(tmp_path)] == list(range(41))
    assert (tmp_path / "curves.png").stat().st_size > 1000
    for model in ("model.onnx", "model.safetensors"):
        reader = hwrc.Reader(tmp_path / model)
        assert [
            reader.read(words.with_name(f"{word}.jpg"), level="word").text for word in WORDS
        ] == WORDS


def trained(crops, folder, stop_after=None, **settings):
    torch.manual_seed(0)
    recipe = Recipe(**{"epochs": 4, "batch_size": 8} | settings)
    trainer = Trainer(
        RecognitionTask(SPEC, crops, crops, CPU), build_network(SPEC), recipe, folder, CPU
    )

    def on_step(spent, progress):
        if len(progress.history) == stop_after:
            raise KeyboardInterrupt

    trainer.run(on_step)
    return trainer


@pytest.mark.parametrize("optimiser", OPTIMISERS)
def test_resuming_gives_the_same_weights(crops, tmp_path, optimiser):
    straight = trained(crops, tmp_path / "a", optimiser=optimiser)
    with pytest.raises(KeyboardInterrupt):
        trained(crops, tmp_path / "b", stop_after=2, optimiser=optimiser)
    resumed = trained(crops, tmp_path / "b", optimiser=optimiser)
    torch.testing.assert_close(resumed.network.state_dict(), straight.network.state_dict())
    torch.manual_seed(0)
    assert not torch.equal(resumed.network.head.weight, build_network(SPEC).head.weight)


@pytest.mark.parametrize(("copies", "kept"), [(1, True), (700, False)])
def test_fine_tuning_keeps_batch_norm_only_on_few_samples(crops, tmp_path, copies, kept):
    many = Crops(crops.images * copies, crops.texts * copies, crops.draws * copies)
    network, recipe = build_network(SPEC), Recipe(minutes=1e-9, batch_size=8)
    Trainer(RecognitionTask(SPEC, many, crops, CPU), network, recipe, tmp_path, CPU, True).run(
        print
    )
    assert bool((network.context[1].running_mean == 0).all()) == kept


def test_fine_tuning_on_few_samples_saves_weights_drawn_back(crops, tmp_path, monkeypatch):
    monkeypatch.setattr(RecognitionTask, "validate", lambda *_: np.array([[0, 1], [1, 1]]))
    network, recipe = build_network(SPEC), Recipe(epochs=1, batch_size=8, decay=False)
    start = [weight.detach().clone() for weight in network.parameters()]
    Trainer(RecognitionTask(SPEC, crops, crops, CPU), network, recipe, tmp_path, CPU, True).run(
        print
    )
    saved = load_model(tmp_path / "model.safetensors")[1].parameters()
    for before, trained, kept in zip(start, network.parameters(), saved, strict=True):
        assert not torch.equal(before, trained)
        torch.testing.assert_close(kept, before + (trained - before) * 8 / (25 + 8))


@pytest.mark.parametrize(
    ("bundled", "copy_kept", "hidden"),
    [
        (True, True, 16),
        (True, False, 16),
        (True, False, 32),
        (False, True, 16),
        (False, True, 32),
        (False, False, 32),
    ],
)
def test_a_run_resumes_after_its_start_is_replaced(
    hwrc_command, words, tmp_path, monkeypatch, bundled, copy_kept, hidden
):
    if bundled:
        monkeypatch.setattr(locations, "BUNDLED", tmp_path)
        monkeypatch.setattr(run, "BUNDLED", tmp_path)
    folder, released = tmp_path / "run", build_network(SPEC)
    save_model(tmp_path / "model.safetensors", SPEC, released)
    start = "bundled" if bundled else tmp_path
    command = ["train", words, "--valid", words, "--from", start, "-o", folder, "--epochs"]
    assert hwrc_command(*command, 1).exit_code == 0
    if not copy_kept:
        (folder / "start.safetensors").unlink()
        released = load_model(folder / "checkpoint.safetensors")[1]

    later = dataclasses.replace(SPEC, architecture=TINY | {"hidden": hidden})
    save_model(tmp_path / "model.safetensors", later, build_network(later))
    resumed = []
    monkeypatch.setattr(run.Run, "train", lambda _, trainer, __: resumed.append(trainer))
    assert "resuming" in hwrc_command(*command, 2).stderr
    assert all(map(torch.equal, resumed[0]._start, released.parameters()))
    assert len(resumed[0]._start) == len(list(released.parameters()))


def test_a_run_resumes_after_its_start_is_deleted(hwrc_command, words, tmp_path):
    start = tmp_path / "mine.safetensors"
    save_model(start, SPEC, build_network(SPEC))
    command = ["train", words, "--valid", words, "--from", start, "--epochs", 1, "-o"]
    assert hwrc_command(*command, tmp_path / "run").exit_code == 0
    start.unlink()
    assert "resuming" in hwrc_command(*command, tmp_path / "run").stderr
    refused = hwrc_command(*command, tmp_path / "another")
    assert (refused.exit_code, "mine.safetensors" in refused.stderr) == (2, True)


def test_fine_tuning_does_not_resume_another_presets_run(hwrc_command, words, tmp_path):
    command = ["train", words, "--valid", words, "-o", tmp_path, "--epochs", 1]
    assert hwrc_command(*command, "--preset", "planes8").exit_code == 0
    assert "train into a new folder" in hwrc_command(*command, "--from", "bundled").stderr


def test_another_runs_folder_is_refused(crops, tmp_path):
    trained(crops, tmp_path, epochs=1)
    with pytest.raises(ValueError, match="differs in its optimiser"):
        trained(crops, tmp_path, optimiser="sgd")


def test_patience_and_the_time_budget_stop_a_run(crops, tmp_path):
    stalled = trained(crops, tmp_path / "a", epochs=99, patience=2, learning_rate=1e-9)
    assert len(stalled.progress.history) < 20
    assert trained(crops, tmp_path / "b", epochs=None, minutes=1e-9).progress.steps == 1


def test_a_non_finite_batch_is_skipped_and_counted(crops, tmp_path, monkeypatch):
    planned = []

    def poisoned(*arguments):
        batches = plan_epoch(*arguments)
        planned.append(batches)
        if len(planned) == 1:
            batches[0].slots[0, 5] = 4  # One frame cannot hold its label.
        return batches

    monkeypatch.setattr("hwrc._training.recogniser.task.plan_epoch", poisoned)
    trainer = trained(crops, tmp_path)
    assert trainer.progress.skipped == 1
    assert all(tensor.isfinite().all() for tensor in trainer.network.state_dict().values())


def test_an_epoch_packs_each_crop_once_without_overlap(labelled):
    crops = prepare_crops(load_samples(labelled) * 9, SPEC, True, Preparation(1, print))
    batches = plan_epoch(crops, SPEC.front_end, 24, np.random.default_rng(0), 1)
    assert sorted(np.concatenate([batch.crops for batch in batches])) == list(range(36))
    for batch in batches:
        places = sorted(batch.slots[:, 3:].tolist())
        assert all(a[0] < b[0] or a[1] + a[2] < b[1] for a, b in itertools.pairwise(places))


def test_fine_tuning_reports_bad_rows_and_adds_characters(hwrc_command, words, tmp_path):
    image = words.with_name("ox.jpg")
    (tmp_path / "broken.jpg").write_bytes(image.read_bytes()[:300])
    rows = [f"{image}\tσx", "gone.jpg\ta", "broken.jpg\ta", f"{image}\t{'long' * 9}"]
    (tmp_path / "a.tsv").write_text("\n".join(rows))
    options = ["--valid", words, "--from", "bundled", "--epochs", 1, "-o", tmp_path]
    result = hwrc_command("train", tmp_path / "a.tsv", *options)
    for line, cause in ((2, "No such file"), (3, "truncated"), (4, "too long")):
        assert any(
            f"a.tsv, line {line}" in row and cause in row for row in result.stderr.split("\n")
        )
    assert load_model(tmp_path / "model.safetensors")[0].alphabet[-1] == "σ"
    assert hwrc.Reader(tmp_path).read(handwriting("home")).text == "home"


@pytest.mark.parametrize("preset", PRESETS)
def test_each_preset_trains_evaluates_and_reads(hwrc_command, words, tmp_path, preset):
    assert (
        hwrc_command("train", words, "--preset", preset, "--epochs", 1, "-o", tmp_path).exit_code
        == 0
    )
    assert '"samples": 8' in hwrc_command("eval", words, "--model", tmp_path, "--json").stdout
    assert hwrc_command("read", words.with_name("ox.jpg"), "--model", tmp_path).exit_code == 0


def test_the_papers_table_from_an_iam_download(tmp_path, capsys):
    (tmp_path / "words/a01/a01-000").mkdir(parents=True)
    rows = []
    for index, word in enumerate(WORDS):
        handwriting(word).save(tmp_path / f"words/a01/a01-000/a01-000-00-{index:02}.png")
        rows.append(f"a01-000-00-{index:02} ok 154 1 1 50 50 NN {word}\n")
    (tmp_path / "words.txt").write_text("".join(rows))
    options = ["--presets", "hwrcnet-mosaic4", "planes8", "--epochs", "1"]
    paper_table.main([str(tmp_path / "words.txt"), "-o", str(tmp_path), *options])
    mosaic, planes = (row.split(" | ") for row in capsys.readouterr().out.splitlines()[2:])
    assert (mosaic[0], planes[0]) == ("| hwrcnet-mosaic4", "| planes8")
    assert float(planes[4]) > 0
    assert len(log_of(tmp_path / "planes8")) == 1


def torchrun(*arguments):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "torch.distributed.run", "--nproc-per-node=2"]
    command += ["--master-addr=127.0.0.1", f"--master-port={port}", *arguments]
    subprocess.run(command, env=os.environ | {"GLOO_SOCKET_IFNAME": "lo"}, check=True, timeout=300)


def test_two_processes_share_the_steps(words, tmp_path):
    command = ["-m", "hwrc", "train", *[words] * 16, "--valid", words, "-o", tmp_path]
    command += ["--from", words.with_name("tiny.safetensors"), "--epochs", "3", "--batch-size", "8"]
    torchrun(*command)
    crops = prepare_crops(load_samples(words) * 16, SPEC, True, Preparation(1, print))
    alone = len(plan_epoch(crops, SPEC.front_end, 8, np.random.default_rng([0, 0]), 1))
    assert log_of(tmp_path)[1]["steps"] == -(-alone // 2)
    start = load_model(words.with_name("tiny.safetensors"))[1].state_dict()
    end = load_model(tmp_path / "checkpoint.safetensors")[1].state_dict()
    # Each process updates half of the matrices, and the leader's file has them all.
    assert not any(torch.equal(start[name], end[name]) for name in start if start[name].ndim > 1)


def test_no_thread_of_the_process_group_outlives_a_run(words, tmp_path):
    """Such a thread aborts its process now and then, while Python shuts down."""
    script = tmp_path / "train.py"
    script.write_text(
        "import os, pathlib, hwrc._cli\n"
        "hwrc._cli.main(standalone_mode=False)\n"
        "names = [path.read_text() for path in pathlib.Path('/proc/self/task').glob('*/comm')]\n"
        "pathlib.Path(__file__).with_name(os.environ['RANK']).write_text(''.join(names))\n"
    )
    command = [script, "train", words, "--valid", words, "-o", tmp_path / "run", "--epochs", "1"]
    torchrun(*command, "--from", words.with_name("tiny.safetensors"))
    for rank in "01":
        threads = (tmp_path / rank).read_text()
        assert threads
        assert "gloo" not in threads


def test_draws_say_how_often_an_epoch_takes_a_crop(crops):
    weighted = Crops(crops.images, crops.texts, [3, 0, 0.5, *[1] * 5])
    epochs = (
        plan_epoch(weighted, SPEC.front_end, 8, np.random.default_rng(n), 0) for n in range(60)
    )
    taken = np.concatenate([batch.crops for batches in epochs for batch in batches])
    assert np.bincount(taken)[:4] / 60 == pytest.approx([3, 0, 0.5, 1], abs=0.2)


def test_empty_labels_are_kept_only_when_asked_for(words):
    samples = load_samples(words)
    samples[0] = dataclasses.replace(samples[0], text="")
    said = []
    assert len(prepare_crops(samples, SPEC, True, Preparation(1, said.append))) == 7
    assert "--empty-labels" in said[0]
    assert prepare_crops(samples, SPEC, True, Preparation(1, print, True)).texts[0] == ""


def test_cached_crops_are_the_same_and_damage_costs_only_time(words, crops, tmp_path, monkeypatch):
    def cached():
        found = prepare_crops(
            load_samples(words), SPEC, True, Preparation(1, print, cache=tmp_path)
        )
        assert all(map(np.array_equal, found.images, crops.images))

    cached()
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:-9])
    cached()
    monkeypatch.delattr(crops_module, "normalised_crops")
    cached()


def test_a_grown_network_starts_out_as_the_small_one():
    torch.manual_seed(0)
    larger = dataclasses.replace(
        SPEC, alphabet=tuple("otxy"), architecture=TINY | {"maps": [16, 32, 32, 48], "hidden": 32}
    )
    small, planes = build_network(SPEC).eval(), torch.randn(1, 16, 8, 12)
    found, expected = grown(small, SPEC, larger).eval()(planes)[..., :4], small(planes)
    assert (found - expected).std() < 0.1 * expected.std()
    with pytest.raises(ValueError, match="cannot grow"):
        grown(build_network(larger), larger, SPEC)


def test_the_gradient_scaler_is_kept_in_the_checkpoint(crops, tmp_path, monkeypatch):
    monkeypatch.setattr("hwrc._training.loop.step.has_float16", lambda _: True)
    first = trained(crops, tmp_path, epochs=1)
    assert first.scaler.state_dict()["_growth_tracker"] == first.progress.steps > 0
    assert trained(crops, tmp_path, epochs=1).scaler.state_dict() == first.scaler.state_dict()
    assert has_float16(torch.device("cuda"))


@pytest.mark.parametrize("missing", ["matplotlib", "onnx"])
def test_a_missing_extra_is_named_before_training(
    hwrc_command, words, tmp_path, monkeypatch, missing
):
    monkeypatch.setitem(sys.modules, missing, None)
    result = hwrc_command("train", words, "-o", tmp_path / "run")
    assert (result.exit_code, f"needs {missing}" in result.stderr) == (2, True)
    assert not (tmp_path / "run").exists()


def test_a_label_with_an_unreadable_part_is_not_trained_on(hwrc_command, words, tmp_path):
    rows = (f"{words.with_name('ox.jpg')}\t{text}\n" for text in ("ox", "o[?]", "[Illegible]"))
    (tmp_path / "a.tsv").write_text("".join(rows))
    options = "--from", words.with_name("tiny.safetensors"), "--valid", words, "--epochs", 1
    said = hwrc_command("train", tmp_path / "a.tsv", *options, "-o", tmp_path).stderr
    assert (said.count("a part cannot be read"), "1 samples to train on" in said) == (2, True)
