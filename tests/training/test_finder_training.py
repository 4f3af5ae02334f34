import shutil

import numpy as np
import pytest
from samples import assert_reads, jpeg, page

import hwrc
from hwrc._datasets import load_pages
from hwrc._formats import render
from hwrc._model import finder_spec as outputs
from hwrc._model.locations import FINDER_FILE, model_path
from hwrc._training.finder.pages import prepare_pages
from hwrc._training.finder.patches import cut_patch
from hwrc.nn._finder_network import FinderNetwork
from hwrc.nn._weights import save_model

pytestmark = pytest.mark.slow


@pytest.fixture
def pages(tmp_path, reader):
    """Our own output is training data: one page as ALTO and one as PAGE."""
    for name, size in (("alto", 40), ("page", 56)):
        (tmp_path / f"{name}.jpg").write_bytes(jpeg(page(size)))
        (tmp_path / f"{name}.xml").write_bytes(
            render([reader.read(tmp_path / f"{name}.jpg")], name)
        )
    return tmp_path


@pytest.mark.parametrize("start", [[], ["--from", "bundled"]])
def test_a_finder_is_trained_and_resumed(hwrc_command, pages, start):
    (pages / "broken.xml").write_text("<alto><Page>")
    command = "train", pages, "--preset", "finder", *start, "--epochs", 1, "-o", pages / "run"
    result = hwrc_command(*command)
    assert (result.exit_code, "broken.xml: not well-formed" in result.stderr) == (0, True)
    assert "resuming after" in hwrc_command(*command).stderr
    found = hwrc.Reader(finder=pages / "run").read(page())
    if start:
        assert_reads(found)
    else:
        assert found.text != hwrc.read(page()).text


@pytest.mark.parametrize("change", ["deleted", "replaced", "replaced, with no copy"])
def test_a_finder_resumes_without_its_start(hwrc_command, pages, change):
    start = pages / "mine.safetensors"
    shutil.copy(model_path(None, FINDER_FILE), start)
    command = "train", pages, "--preset", "finder", "--from", start, "-o", pages / "run"
    assert hwrc_command(*command, "--epochs", 1).exit_code == 0
    start.unlink()
    if "replaced" in change:
        other = outputs.FinderSpec(depths=(1, 1, 1, 1))
        save_model(start, other, FinderNetwork(other))
    if "no copy" in change:
        (pages / "run" / "start.safetensors").unlink()
    assert "resuming after" in hwrc_command(*command, "--epochs", 1).stderr


def test_targets_lie_on_the_writing_at_any_angle(pages):
    prepared = prepare_pages(load_pages(pages, print), 1, print)[0]
    darker, angles = [], []
    for seed in range(40):
        patch = cut_patch(prepared, np.random.default_rng(seed), 1)
        on_line = patch.targets[outputs.CORE].mean(axis=0) > 0.5
        if on_line.any():
            ink = np.abs(patch.contrast).reshape(len(on_line), 4, -1, 4).mean(axis=(1, 3))
            darker.append(ink[on_line].mean() > 1.5 * ink[~on_line].mean())
            cosine, sine = patch.targets[outputs.HEADING][:, on_line].mean(axis=1)
            angles.append(np.degrees(np.arctan2(sine, cosine)))
    assert len(darker) > 30
    assert all(darker)
    assert np.ptp(angles) > 180
