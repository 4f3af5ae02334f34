"""Reading that takes its time: several views, a neural language model, and adapting."""

import json
import runpy
import shutil
from pathlib import Path

import pytest
import torch
import transformers
from samples import LINES, jpeg, page
from tokenizers import Tokenizer, models, pre_tokenizers

import hwrc
from hwrc._datasets import load_samples
from hwrc._evaluation.metrics import measure
from hwrc._reading import candidates
from hwrc.nn._causal_model import CausalModel

pytestmark = pytest.mark.slow


def cer(reader, samples, level="line"):
    pages = reader.read_many([sample.image for sample in samples], level=level)
    return measure([(s.text, found.text) for s, found in zip(samples, pages, strict=True)])["cer"]


@pytest.fixture(params=["attention", "recurrent"])
def tiny_model(request, tmp_path):
    letters = sorted(set("".join(LINES)))
    tokenizer = Tokenizer(models.WordLevel({c: n for n, c in enumerate(["?", *letters])}, "?"))
    tokenizer.pre_tokenizer = pre_tokenizers.Split("", "isolated")
    transformers.PreTrainedTokenizerFast(tokenizer_object=tokenizer).save_pretrained(tmp_path)
    sizes = {"vocab_size": 40, "hidden_size": 16, "num_hidden_layers": 1, "initializer_range": 0.5}
    config = (
        transformers.GPT2Config(num_attention_heads=2, **sizes)
        if request.param == "attention"
        else transformers.MambaConfig(**sizes)
    )
    torch.manual_seed(0)
    transformers.AutoModelForCausalLM.from_config(config).save_pretrained(tmp_path)
    return tmp_path


def test_texts_score_together_as_they_do_alone(tiny_model):
    model, texts = CausalModel(str(tiny_model), "cpu"), ["the letter", "the latter", "we", "the"]
    alone = [model.log_probabilities("and so", [text])[0] for text in texts]
    assert model.log_probabilities("and so", texts) == pytest.approx(alone, abs=1e-3)
    assert len(set(alone)) == 4


def test_a_language_model_cannot_invent_text(tiny_model):
    assert hwrc.Reader("large", rescore=tiny_model).read(page()).text.splitlines() == LINES


def test_the_model_gets_the_lines_before_and_chooses_among_the_readings(monkeypatch):
    asked = []

    def log_probabilities(_, context, texts):
        asked.append((context, texts))
        return [-1000.0 * (text in LINES) for text in texts]

    monkeypatch.setattr(CausalModel, "__init__", lambda *_: None)
    monkeypatch.setattr(CausalModel, "log_probabilities", log_probabilities)
    monkeypatch.setattr(candidates, "_NO_DOUBT", 99)
    monkeypatch.setattr(candidates, "_OUT_OF_REACH", 99)
    texts = hwrc.Reader(language=None, rescore="any").read(page()).text.splitlines()
    assert [
        text in own and text not in LINES for text, (_, own) in zip(texts, asked, strict=True)
    ] == 4 * [True]
    assert asked[1][0].split() == texts[0].split()


def test_a_missing_model_is_named(hwrc_command, tmp_path):
    (tmp_path / "a.jpg").write_bytes(jpeg(page()))
    result = hwrc_command("read", tmp_path / "a.jpg", "--rescore", tmp_path)
    assert (result.exit_code, "no causal language model" in result.stderr) == (2, True)


def test_boxes_patterns_and_search_hold_in_accurate_reading(
    hwrc_command, tmp_path, reader, monkeypatch
):
    monkeypatch.setattr(candidates, "_NO_DOUBT", 99)
    (tmp_path / "a.jpg").write_bytes(data := jpeg(page()))
    hwrc_command("read", tmp_path / "a.jpg", "--accurate", "-o", tmp_path / "a.hwrc")
    hit = hwrc.Archive(tmp_path / "a.hwrc").search("together")[0]
    assert (hit.score, hit.box) == (
        0,
        pytest.approx(reader.read(data).lines[1].words[-1].box, abs=6),
    )
    assert hwrc.Reader(accurate=True, pattern="[A-Z ]*").read(data).text.isupper()


def test_views_and_a_real_language_model_each_remove_errors(data_set):
    samples = load_samples(data_set("iam-lines") / "valid.tsv")
    accurate = hwrc.Reader(accurate=True)
    assert cer(accurate, samples) < 0.9 * cer(hwrc.Reader(), samples)
    rescoring = hwrc.Reader(accurate=True, rescore="HuggingFaceTB/SmolLM2-135M")
    assert cer(rescoring, samples[::6]) < 0.9 * cer(accurate, samples[::6])


def test_the_example_for_other_recognisers(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples/rescore.py"), run_name="__main__")
    assert capsys.readouterr().out == " letter\n"


def adapt(hwrc_command, samples, folder):
    (folder / "scans").mkdir(exist_ok=True)
    for number, sample in enumerate(samples):
        shutil.copy(sample.image, folder / f"scans/{number}.jpg")
    result = hwrc_command("adapt", folder / "scans", "-o", folder / "run", "--model", "general")
    assert result.exit_code == 0, result.stderr
    return result.stderr


def test_adapting_learns_a_collection_and_resumes(hwrc_command, data, tmp_path):
    samples = load_samples(data / "letters/valid")[3:6]
    assert "adapted: " in adapt(hwrc_command, samples, tmp_path)
    before, after = (cer(hwrc.Reader(m), samples, "page") for m in ("general", tmp_path / "run"))
    assert after < 0.9 * before
    weights = (tmp_path / "run/rounds/2/checkpoint.safetensors").read_bytes()
    assert "resuming round 2" in adapt(hwrc_command, samples, tmp_path)
    assert (tmp_path / "run/rounds/2/checkpoint.safetensors").read_bytes() == weights


def test_adapting_keeps_a_model_that_has_nothing_to_learn(hwrc_command, labelled, tmp_path):
    assert "kept the starting model" in adapt(hwrc_command, 10 * load_samples(labelled), tmp_path)
    found = hwrc_command("eval", labelled, "--model", tmp_path / "run", "--json").stdout
    assert json.loads(found)["cer"] == 0
