"""Word models on words that they lack, and the bundled languages under another alphabet."""

import pickle
import re
import string

import numpy as np
import pytest
from outputs import network_outputs
from samples import arpa_of, spelling

import hwrc
from hwrc import compat
from hwrc._ctc.estimation import estimate_word_arpa
from hwrc._datasets import load_samples
from hwrc._evaluation.metrics import measure


def test_an_unknown_word_costs_more_the_longer_it_is():
    arpa, scores = arpa_of({"ab": -1}), spelling("cacb ab c-c", margin=30)

    def score(cost):
        decoder = hwrc.Decoder(
            "abc ", lm=hwrc.NgramModel(arpa, weight=0.5, unknown_character_cost=cost)
        )
        assert pickle.loads(pickle.dumps(decoder)).search(scores) == decoder.search(scores)
        return decoder.search(scores)[0].score

    assert score(2) - score(0) == pytest.approx(-0.5 * 2 * ((4 - 1.5) + (2 - 1.5)))


def test_a_known_word_is_not_glued_to_an_unknown_one():
    scores = spelling("cacb abab", margin=9)
    scores[4, 0] = 8
    arpa = arpa_of({"abab": -4})
    texts = [
        hwrc.Decoder("abc ", lm=hwrc.NgramModel(arpa, unknown_character_cost=c)).decode(scores)
        for c in (0, 2)
    ]
    assert texts == ["cacbabab", "cacb abab"]


def test_a_small_model_does_no_harm_to_speech(data):
    stored, arpa = np.load(data / "ctc/speech/logits.npz"), data / "ctc/speech/small.arpa"
    labels, logits = (
        stored["labels"].tolist(),
        np.split(stored["logits"], stored["lengths"].cumsum()[:-1]),
    )

    def wer(decoder):
        texts = (" ".join(decoder.decode(x).split()) for x in logits)
        return measure(list(zip(stored["texts"].tolist(), texts, strict=True)))["wer"]

    assert wer(hwrc.Decoder(labels[1:], space="|", lm=arpa)) <= wer(
        hwrc.Decoder(labels[1:], space="|")
    )
    # This is pyctcdecode's own figure.
    assert wer(compat.build_ctcdecoder(labels, arpa)) == pytest.approx(25.8, abs=0.05)


def test_a_small_model_does_no_harm_to_handwriting(data_set):
    lines = data_set("iam-lines")
    corpus, words = [], set()
    for sample in load_samples(lines / "train.tsv"):
        if len(words) < 2000:
            corpus.append(sample.text)
            words.update(re.findall(r"\w+", sample.text))
    small = hwrc.NgramModel(estimate_word_arpa(corpus, 3, 1).encode())
    samples = load_samples(lines / "valid.tsv")
    tokens, logs = network_outputs(samples)

    def errors(**options):
        decode = hwrc.Decoder(tokens, **options).decode
        return measure([(s.text, decode(x)) for s, x in zip(samples, logs, strict=True)])

    without, with_it = errors(), errors(lm=small)
    assert with_it["cer"] <= without["cer"]
    assert with_it["wer"] <= without["wer"]


def test_a_model_in_the_other_case_gets_a_warning(tmp_path):
    (tmp_path / "a.arpa").write_bytes(arpa_of({"A": -1, "ab": -1, "ba": -1, "b": -1}))
    for build in (
        lambda: hwrc.Decoder("AB ", lm=tmp_path / "a.arpa"),
        lambda: compat.build_ctcdecoder(["", *"AB "], tmp_path / "a.arpa"),
    ):
        with pytest.warns(UserWarning, match="letter case"):
            build()


@pytest.mark.slow
@pytest.mark.parametrize("change", [str.lower, str.upper])
def test_a_bundled_language_mends_another_networks_text(change):
    tokens = change(string.ascii_lowercase) + " "
    scores = spelling(change("the gardcn"), tokens, 9)
    scores[8, 5] = 7
    decoder = hwrc.Decoder(tokens, language="en")
    assert (decoder.greedy(scores), decoder.decode(scores)) == (
        change("the gardcn"),
        change("the garden"),
    )


@pytest.mark.slow
def test_a_word_model_from_the_command(hwrc_command, tmp_path):
    (tmp_path / "a.txt").write_text("it's a cat, a cat.\na cot\n")
    hwrc_command("lm", tmp_path / "a.txt", "--words", "-o", tmp_path / "a.arpa")
    model = hwrc.NgramModel(tmp_path / "a.arpa")
    assert (model.order, model.score("it's a cat") > model.score("it's cat a")) == (3, True)


def test_case_variants_keep_a_capital_inside_a_word():
    decoder = hwrc.Decoder("abAB", lexicon=hwrc.Lexicon(["aBa", "bb"], case_variants=True))
    words = "aBa", "ABa", "ABA", "Bb", "Aba"
    assert [decoder.correct(word) == word for word in words] == [True, True, True, True, False]
