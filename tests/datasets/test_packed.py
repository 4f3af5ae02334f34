"""Packed data sets hold what training needs of their sources, and damage to them is named."""

import json
import shutil
import zipfile

import numpy as np
import pytest
from PIL import Image
from samples import LINES

from hwrc._datasets import load_samples, packed
from hwrc._datasets.normalised import normalised_crops
from hwrc._datasets.sample import Sample
from hwrc._datasets.splitting import split
from hwrc._model.canvas import PLANES
from hwrc._model.spec import FrontEnd


@pytest.fixture
def shard(hwrc_command, labelled, tmp_path):
    assert hwrc_command("pack", labelled, "-o", tmp_path / "packed").exit_code == 0
    return tmp_path / "packed/labels-000.hwpack"


def unpack(path):
    faults = []
    samples = load_samples(path, faults.append, packed_too=True)
    return samples, list(normalised_crops(samples, PLANES, 2)), [fault.message for fault in faults]


def test_labels_and_crops_come_back(shard, labelled):
    samples, crops, faults = unpack(shard.parent)
    assert [(s.text, s.writer, s.draws) for s in samples] == [
        (text, f"w{at}", 1) for at, text in enumerate(LINES)
    ]
    for crop, original in zip(
        crops, normalised_crops(load_samples(labelled), PLANES, 1), strict=True
    ):
        assert crop.shape == original.shape
        assert np.abs(crop.astype(int) - original).mean() < 4
    assert faults == []
    assert [len(part) for part in split(samples, 0.25, "sample", 0)] == [3, 1]


def test_a_large_set_is_cut_into_shards_and_a_missing_one_is_named(tmp_path, monkeypatch, rng):
    monkeypatch.setattr(packed, "MAX_SHARD_BYTES", 400_000)
    monkeypatch.setattr(packed, "_MAX_RIBBON", 2 * 4096)
    widths = [1, 16, 17, 4095, 5000, *rng.integers(30, 900, 60).tolist()]
    # The grey level of a crop's noise tells which one it is.
    crops = [
        (3 * at + rng.integers(0, 60, (48, w))).astype(np.uint8) for at, w in enumerate(widths)
    ]
    labelled = [
        (Sample("", tmp_path, f"=é\t{at}", None, draws=at / 4), c) for at, c in enumerate(crops)
    ]
    shards = packed.write_shards(tmp_path / "a", labelled, 90, 2)
    assert len(shards) > 2
    assert max(path.stat().st_size for path in shards) <= 400_000
    samples, found, _ = unpack(tmp_path)
    assert [(s.text, s.draws) for s in samples] == [(s.text, s.draws) for s, _ in labelled]
    assert [crop.shape for crop in found] == [crop.shape for crop in crops]
    assert [crop.mean() for crop in found] == pytest.approx([c.mean() for c in crops], abs=1.4)

    shards[1].rename(tmp_path / "elsewhere")
    assert unpack(tmp_path)[2] == [f"{shards[1]}: this part of a packed set is missing"]
    (tmp_path / "elsewhere").rename(shards[1])
    assert packed.write_shards(tmp_path / "a", labelled[:2], 90, 2) == packed.shards_in(tmp_path)


def rewrite(shard, change):
    with zipfile.ZipFile(shard) as archive:
        index, image = json.loads(archive.read("index.json")), archive.read("0.webp")
    change(index)
    with zipfile.ZipFile(shard, "w") as archive:
        archive.writestr("index.json", json.dumps(index))
        archive.writestr("0.webp", image)


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:2000]), "not a whole packed set"),
        (lambda path: rewrite(path, lambda index: index.update(format=2)), "upgrade hwrc"),
        (lambda path: rewrite(path, lambda index: index.pop("sheets")), "index is damaged"),
        (
            lambda path: rewrite(path, lambda i: i["sheets"][0].update(widths=[10**9] * 4)),
            "not possible",
        ),
        (lambda path: rewrite(path, lambda i: i["sheets"][0].update(draws=[-1] * 4)), "is damaged"),
    ],
)
def test_a_damaged_shard_is_named_and_costs_no_other(shard, damage, said):
    damage(other := shutil.copy(shard, shard.with_name("other-000.hwpack")))
    samples, _, (fault,) = unpack(shard.parent)
    assert (len(samples), fault.startswith(f"{other}: "), said in fault) == (4, True, True)


def test_a_changed_byte_in_a_sheet_is_not_trained_on(shard):
    data = bytearray(shard.read_bytes())
    data[len(data) // 2] ^= 1
    shard.write_bytes(data)
    assert ["Bad CRC" in crop for crop in unpack(shard)[1]] == [True] * 4


def test_what_cannot_use_packed_crops_says_so(shard, hwrc_command):
    assert "can only be trained on" in hwrc_command("eval", shard.parent).stderr
    with pytest.raises(ValueError, match="train it on the images themselves"):
        list(normalised_crops(unpack(shard)[0], FrontEnd("box", 1, "mosaic"), 1))


def test_packing_names_a_bad_image_and_tells_sources_of_one_name_apart(
    labelled, tmp_path, hwrc_command
):
    tables = [shutil.copytree(labelled.parent, tmp_path / name) / "labels.tsv" for name in "ab"]
    (tmp_path / "a/1.jpg").write_text("no image")
    Image.new("L", (200, 40), 255).save(tmp_path / "a/2.jpg")
    result = hwrc_command("pack", *tables, "-o", tmp_path / "out")
    assert (result.exit_code, result.stderr.count("left out")) == (1, 2)
    assert [path.stem for path in packed.shards_in(tmp_path / "out")] == [
        "a-labels-000",
        "b-labels-000",
    ]
    assert len(unpack(tmp_path / "out")[0]) == 6


@pytest.mark.slow
def test_training_takes_it_as_data(shard, hwrc_command, tmp_path):
    options = "--from", "bundled", "--epochs", 1, "--valid-share", 0.25, "--cache", tmp_path / "c"
    result = hwrc_command("train", shard.parent, *options, "-o", tmp_path / "run")
    assert "3 samples to train on, 1 to validate on" in result.stderr
    assert "CER 0.00" in result.stderr
