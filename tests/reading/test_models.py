"""The bundled models, the choice among them, and scripts that they lack."""

import json
import logging
import shutil

import pytest
import render
from samples import LINES, font, page

import hwrc
from hwrc._evaluation.metrics import measure
from hwrc._files.direction import reordered
from hwrc._files.fingerprint import Fingerprint
from hwrc._model.locations import MODEL_NAMES, SPECIALISTS, model_path
from hwrc._model.tensor_files import read_tensors
from hwrc._reading import model_choice
from hwrc._reading.engine import open_engine
from hwrc._results import in_other_order


def test_the_others_have_the_general_models_canvas_and_add_no_character():
    general, *others = (open_engine(name, "cpu").spec for name in MODEL_NAMES)
    for spec in others:
        assert spec.front_end == general.front_end
        assert spec.alphabet == general.alphabet[: len(spec.alphabet)]


def test_the_choice_was_fitted_to_the_general_model():
    weights, metadata = read_tensors(model_choice.CHOICE_FILE)
    assert weights.keys() == SPECIALISTS.keys()
    assert metadata == {"general": Fingerprint.of(model_path(None)).sha256}


def test_an_old_letter_gets_its_specialist_unless_a_model_is_named(data, reader):
    letters = sorted((data / "letters/valid").glob("*.jpg"))[:8]
    assert [found.model for found in reader.read_many(letters)].count("old-english") >= 5
    assert reader.read(page()).model == "general"
    for model in ("general", "kurrent", str(model_path(None))):
        assert hwrc.Reader(model).read(letters[3]).model == model
    assert hwrc.Reader(language=None).read(letters[3]).model == "general"


def test_accurate_reading_takes_the_large_model_unless_one_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(model_path("kurrent"), "large")  # A file that happens to have its name is not used.
    found = hwrc.Reader(accurate=True).read(page())
    assert (found.model, found.text.split("\n")) == ("large", LINES)
    assert hwrc.Reader("general", accurate=True).read(page()).model == "general"


def test_a_script_that_the_model_lacks_is_reported(reader, caplog):
    lines = [
        "Дорогая Анна, как твоя мама?",
        "В нашем саду много яблок в этом году,",
        "Приезжай к нам",
    ]
    with caplog.at_level(logging.WARNING):
        assert reader.read(render.render_page(lines, font(), 1.7)).language is None
    assert "a script that the model lacks" in caplog.text


def test_ones_own_lexicon_means_no_language():
    assert hwrc.Reader(lexicon=" ".join(LINES).split()).read(page()).language is None


def test_cer_counts_grapheme_clusters_and_no_direction_marks():
    assert measure([("lu\u0364tter\u200e", "letter")])["cer"] == pytest.approx(100 / 6)


def test_a_line_from_right_to_left_has_its_words_in_logical_order():
    logical = "שלום 1901 עולם"
    words = [
        hwrc.Word(w, (9 * at, 0, 9 * at + 8, 8), 1)
        for at, w in enumerate(reordered(logical).split())
    ]
    visual = hwrc.Line(reordered(logical), (0, 0, 26, 8), 1, tuple(words))
    line = in_other_order(visual)
    assert [(word.text, word.box[0]) for word in line.words] == [
        ("שלום", 18),
        ("1901", 9),
        ("עולם", 0),
    ]
    assert (line.text, in_other_order(line)) == (logical, visual)


@pytest.mark.slow
def test_hebrew_trains_from_logical_labels(hwrc_command, data, tmp_path):
    shutil.unpack_archive(data / "exchange/rtl.tar.gz", tmp_path)
    hwrc_command("train", tmp_path / "rtl", "--from", "bundled", "-o", tmp_path / "run")
    found = hwrc_command("eval", tmp_path / "rtl", "--model", tmp_path / "run", "--json")
    assert (json.loads(found.stdout)["cer"] < 10, "no language" in found.stderr) == (True, False)


def test_a_specialist_does_not_win_a_page_in_another_language(reader, monkeypatch):
    # Every hand now looks like old English.
    monkeypatch.setattr(model_choice, "_SURE", 1)
    monkeypatch.setitem(model_choice._HEAD_STARTS, "old-english", 1000)
    french = ["nous avons bien reçu votre lettre", "et nous vous remercions beaucoup"] * 2
    assert reader.read(render.render_page(french, font(size=56), 1.7)).model == "general"
    assert reader.read(page()).model == "old-english"
