"""Each model is read with its own language weights and confidence, and training fits them."""

import dataclasses
import json

import numpy as np
import pytest
from samples import LINES, handwriting

import hwrc
from hwrc._model.calibration import (
    DEFAULT_CALIBRATION,
    Calibration,
    ConfidenceFeatures,
    LanguageWeights,
)
from hwrc._model.locations import model_path
from hwrc._model.spec import ModelSpec
from hwrc._training.recogniser import calibration
from hwrc._training.recogniser import task as recognition_task
from hwrc.nn._weights import load_model, save_model

ALPHABET = tuple("abcdefghijklmnopqrstuvwxyz ")


def test_a_models_own_calibration_is_used(tmp_path):
    spec, network = load_model(model_path(None))
    image = handwriting("the lxtter came")

    def read(own):
        save_model(tmp_path / "m", dataclasses.replace(spec, calibration=own), network)
        return hwrc.Reader(tmp_path / "m", language="en").read(image, level="line")

    assert read(None) == read(DEFAULT_CALIBRATION)
    even_odds = ConfidenceFeatures(*[0] * 9)
    strict = read(Calibration({"en": LanguageWeights(60, 0.1, 0.4, 1.6)}, even_odds))
    lax = read(Calibration({"en": LanguageWeights(0, 0, 0, 0)}, even_odds))
    as_written = hwrc.Reader(language=None).read(image, level="line").text
    assert (lax.text, lax.confidence) == (as_written, 0.5)
    assert strict.text in ("the letter came", "the latter came", "the litter came")
    assert as_written.lower().endswith("xtter came")


@pytest.mark.parametrize("damage", [{"odds": "high"}, {"odds": float("nan")}, {"other": 1}])
def test_a_damaged_calibration_is_named(damage):
    spec = dataclasses.replace(load_model(model_path(None))[0], calibration=DEFAULT_CALIBRATION)
    assert ModelSpec.from_metadata(spec.to_metadata(), "m") == spec
    fields = json.loads(spec.to_metadata()["hwrc"])
    fields["calibration"]["confidence"] |= damage
    with pytest.raises(ValueError, match="m: the model's metadata is damaged"):
        ModelSpec.from_metadata({"hwrc": json.dumps(fields)}, "m")


def scored(text, margin):
    """A network that reads every letter right, by so many nats, with a blank after each."""
    scores = np.zeros((2 * len(text), len(ALPHABET) + 1), np.float32)
    scores[range(0, len(scores), 2), [ALPHABET.index(letter) + 1 for letter in text]] = margin
    scores[1::2, 0] = 20
    return calibration.Scored(text, scores)


@pytest.mark.slow
def test_a_language_that_spoils_a_hands_own_spelling_is_given_less_weight(monkeypatch):
    monkeypatch.setattr(calibration, "FEWEST_CHARACTERS", 100)
    samples = [
        scored("and then they would shew the kinge their howse", margin) for margin in range(5, 13)
    ]
    fitted = calibration.fit_calibration(samples, ALPHABET, DEFAULT_CALIBRATION)
    assert fitted.languages["en"].oov_penalty < DEFAULT_CALIBRATION.languages["en"].oov_penalty
    assert fitted.languages["fr"] == DEFAULT_CALIBRATION.languages["fr"]
    assert fitted.confidence != DEFAULT_CALIBRATION.confidence
    assert calibration.fit_calibration(samples[:2], ALPHABET, fitted) == fitted


def test_the_regression_finds_known_weights(rng):
    true, features = rng.normal(0, 1, 9), rng.normal(0, 1, (20_000, 9))
    right = rng.random(len(features)) < 1 / (1 + np.exp(-features @ true))
    found = calibration._logistic_regression(
        list(zip(features, right, strict=True)), DEFAULT_CALIBRATION.confidence
    )
    np.testing.assert_allclose(found, true, atol=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("enough", [True, False])
def test_training_stores_a_calibration_if_it_has_enough_to_fit(
    hwrc_command, labelled, tmp_path, monkeypatch, enough
):
    if enough:
        monkeypatch.setattr(calibration, "FEWEST_CHARACTERS", 50)
        monkeypatch.setattr(recognition_task, "FEWEST_CHARACTERS", 50)
    hwrc_command(
        "train", labelled, "--valid", labelled, "--from", "bundled", "--epochs", 1, "-o", tmp_path
    )
    stored = load_model(tmp_path / "model.safetensors")[0].calibration
    assert (stored != load_model(model_path(None))[0].calibration) == enough
    exported = hwrc.Reader(tmp_path / "model.onnx", language="en")
    assert exported._pipeline.recogniser.engine.spec.calibration == stored
    assert exported.read(labelled.with_name("0.jpg"), level="line").text == LINES[0]
