"""`hwrc bench` reports what its rounds show, and no more."""

import json
import sys
import types

import numpy as np
import pytest
import scipy.stats
import torch
from samples import LINES, handwriting, jpeg, page

from hwrc._jobs.bench import pipelines, race
from hwrc._jobs.bench.savings import CerChange, Saving, verdict


@pytest.mark.parametrize("rounds", [2, 3, 11, 12, 40])
def test_the_interval_is_students_on_the_paired_ratios(rng, rounds):
    rivals = rng.uniform(1, 9, rounds)  # The machine's speed swings, and alike for both.
    ours = 0.8 * rivals * np.exp(rng.normal(0, 0.02, rounds))
    low, high = scipy.stats.ttest_rel(np.log(ours), np.log(rivals)).confidence_interval()
    expected = 100 - 100 * np.exp([high, low])
    assert Saving.of(ours, rivals).interval == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("ours", "said"),
    [
        ([0.97, 0.78, 1.05], "makes no measurable difference to the time against it"),
        ([0.80, 0.81, 0.79], "saves 20% [95% interval 17% to 22%] of the time against it"),
        ([1.10, 1.11, 1.09], "adds 10% [95% interval 8% to 13%] of the time against it"),
        ([0.5], "cannot be told from it in one round"),
    ],
)
def test_noise_is_not_reported_as_a_saving(ours, said):
    assert said in verdict({"it": Saving.of(ours, [1] * len(ours))}, None)


@pytest.mark.slow
def test_rounds_are_added_until_the_intervals_are_narrow(hwrc_command, labelled, monkeypatch):
    def of(ours, rivals):
        return Saving(20, (18, 22) if len(ours) >= 6 else (3, 37))

    monkeypatch.setattr(Saving, "of", of)
    monkeypatch.setattr(race, "_peak_memory", lambda *_: None)
    for options, rounds in ((["--seconds", 600], 6), (["--seconds", 0], 3), (["--rounds", 2], 2)):
        report = json.loads(
            hwrc_command("bench", labelled, "--threads", 2, "--json", *options).stdout
        )
        assert (report["rounds"], report["threads"], "files" in report) == (rounds, 2, False)


@pytest.mark.slow
def test_layout_files_give_labels_and_other_images_are_named(hwrc_command, tmp_path):
    (tmp_path / "a.jpg").write_bytes(jpeg(page()))
    page().save(tmp_path / "b.png")
    hwrc_command("read", tmp_path / "a.jpg", "--format", "alto", "-o", tmp_path / "a.xml")
    result = hwrc_command("bench", tmp_path, "--threads", 1, "--rounds", 2)
    assert "b.png: skipped" in result.stderr
    assert "(CER +0.00)" in " ".join(result.stdout.split())
    assert max(map(len, result.stdout.splitlines())) <= 100


def test_nvjpegs_pixels_go_through_the_same_pipeline(monkeypatch):
    """libjpeg-turbo stands in for nvJPEG, behind torchvision's interface."""

    def decode_jpeg(files, mode, device):
        return [torch.from_numpy(pipelines.decompress(bytes(f.numpy()), 1))[None] for f in files]

    module = types.SimpleNamespace(
        decode_jpeg=decode_jpeg, ImageReadMode=types.SimpleNamespace(GRAY=1)
    )
    monkeypatch.setitem(sys.modules, "torchvision", types.SimpleNamespace(io=module))
    monkeypatch.setitem(sys.modules, "torchvision.io", module)
    images = [
        pipelines.Image("", jpeg(handwriting(text)), "line", None, (0, 0), 1) for text in LINES
    ]
    assert pipelines.Pipeline("", "nvjpeg", None).start()(images) == LINES


def test_the_change_in_cer_has_an_interval_and_progressive_files_are_named():
    truths = 40 * ["abcde"]
    change = CerChange.of(truths, ["abcdx", *truths[1:]], truths)
    assert (change.points, change.interval) == (0.5, (0, pytest.approx(1.5, abs=0.5)))
    said = verdict({"it": Saving(50, (49, 51))}, {"it": change}, 0.5)
    assert ("[95% interval +0.00" in said, "50% of the files are progressive" in said) == (
        True,
        True,
    )
