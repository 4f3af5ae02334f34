import dataclasses

import numpy as np
import pytest
import torch
from samples import handwriting

import hwrc
from hwrc._model.locations import model_path
from hwrc._model.spec import FrontEnd, ModelSpec
from hwrc._training.recipe import PRESETS
from hwrc._training.recogniser.distillation import Teacher
from hwrc.nn._devices import CPU
from hwrc.nn._weights import build_network, load_model, save_model


def test_the_divergence_is_kls_over_the_shared_characters_and_the_lines_frames(rng):
    spec = load_model(model_path(None))[0]
    student = dataclasses.replace(spec, alphabet=("b", "☃", "a"))
    teachers, students = (
        rng.normal(0, 3, (2, 5, len(spec.alphabet) + 1)),
        rng.normal(0, 3, (2, 5, 4)),
    )
    mask = np.array([[1, 1, 0, 1, 1], [1, 0, 0, 0, 0]])

    def softened(scores):
        return np.exp(scores / 1.5) / np.exp(scores / 1.5).sum(axis=2, keepdims=True)

    p = softened(teachers[..., [0, spec.alphabet.index("b") + 1, spec.alphabet.index("a") + 1]])
    expected = (
        1.5**2 * ((p * np.log(p / softened(students[..., [0, 1, 3]]))).sum(axis=2) * mask).sum()
    )
    teacher = Teacher(model_path(None), student, CPU)
    found = teacher.divergence(*map(torch.from_numpy, (teachers, students, mask)))
    assert found.item() == pytest.approx(expected)


@pytest.mark.slow
def test_a_student_learns_from_its_teacher_what_the_labels_do_not_say(hwrc_command, tmp_path):
    """The teacher is the bundled model with its e and o swapped, and outweighs the labels."""
    spec, network = load_model(model_path(None))
    swapped = tuple({"e": "o", "o": "e"}.get(token, token) for token in spec.alphabet)
    save_model(tmp_path / "teacher", dataclasses.replace(spec, alphabet=swapped), network)
    handwriting("we see them").save(tmp_path / "a.jpg")
    (tmp_path / "a.tsv").write_text("file\ttext\n" + "a.jpg\twe see them\n" * 4)
    options = "--from", "bundled", "--valid", tmp_path / "a.tsv", "--epochs", 40, "--batch-size", 8
    options += "--learning-rate", 0.003, "--teacher", tmp_path / "teacher", "-o", tmp_path / "run"
    assert hwrc_command("train", tmp_path / "a.tsv", *options).exit_code == 0
    student = hwrc.Reader(tmp_path / "run/checkpoint.safetensors", language=None)
    assert student.read(tmp_path / "a.jpg", level="line").text == "wo soo thom"


def test_a_teacher_for_other_planes_is_refused(hwrc_command, labelled, tmp_path):
    options = "--preset", "planes8", "--teacher", "bundled", "--valid-share", 0.25, "-o", tmp_path
    result = hwrc_command("train", labelled, *options)
    assert (result.exit_code, "the teacher reads blocks of 4" in result.stderr) == (2, True)


def test_the_large_preset_has_its_size_and_drops_values_only_in_training():
    preset = PRESETS["large"]
    network = build_network(ModelSpec(("x",) * 169, preset.front_end, preset.architecture))
    assert sum(p.numel() for p in network.parameters()) == pytest.approx(7.4e6, rel=0.02)
    assert preset.front_end == FrontEnd("core", 4, "planes")
    inputs = torch.randn(2, 16, 8, 12), torch.ones(2, 12)
    with torch.no_grad():
        assert not network(*inputs).equal(network(*inputs))
        assert network.eval()(*inputs).equal(network(*inputs))
