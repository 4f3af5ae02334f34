"""Other people's alphabets and language models, against plain references and KenLM."""

import math
import re
import unicodedata

import kenlm
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import ARPA, arpa_of, spelling

import hwrc
from hwrc import compat
from hwrc._ctc.estimation import estimate_arpa

LN10 = math.log(10)


def text_score(decoder, tokens, path):
    """What the scorers add to the text that these tokens spell."""
    spaced = [step for token in path for step in (token, "-")] or ["-"]
    found = decoder.align(spelling(spaced, tokens), "".join(path))
    return found.score - found.log_prob


def entries_in(text, vocabulary):
    """The longest entry of whole pieces wins. Otherwise a run of letters is a word by itself."""
    pieces, found = re.findall(r"\w+|\W", text), []
    while pieces:
        ends = (end for end in range(len(pieces), 0, -1) if "".join(pieces[:end]) in vocabulary)
        end = next(ends, 0)
        if end or pieces[0].isalnum():
            found.append("".join(pieces[: end or 1]))
        del pieces[: end or 1]
    return found


@settings(max_examples=300)
@given(st.sets(st.text("ab'.", min_size=1, max_size=5), min_size=1), st.text("ab'. ", max_size=12))
def test_known_words_beside_punctuation(vocabulary, text):
    scores = {word: -1 - index / 8 for index, word in enumerate(sorted(vocabulary))}
    model = hwrc.NgramModel(
        arpa_of(scores), weight=1, bonus=0, unit="word", unknown_character_cost=0
    )
    words = entries_in(text, vocabulary)
    found = text_score(hwrc.Decoder("ab'. ", lm=model), "ab'. ", text)
    assert found == pytest.approx(LN10 * model.score(words), abs=1e-4)
    found = text_score(hwrc.Decoder("ab'. ", boost=scores), "ab'. ", text)
    assert found == pytest.approx(sum(scores.get(word, 0) for word in words), abs=1e-4)


def test_a_closing_quote_survives_pruning():
    model = hwrc.NgramModel(arpa_of({"it": -1, "it's": -9, "'tis": -9}), weight=1)
    assert hwrc.Decoder("its'", lm=model).decode(spelling("'it'", "its'", 4)) == "'it'"


@pytest.mark.parametrize(
    "words",
    [{"cafe\u0301": -1, "cafe": -4}, {"café": -1, "cafe\u0301": -3}, {"\ufeffa": -3, "a": -1}],
)
def test_an_arpa_files_words_are_taken_as_they_are(tmp_path, words):
    (tmp_path / "m.arpa").write_bytes(arpa_of(words))
    ours, theirs = (
        hwrc.NgramModel(tmp_path / "m.arpa", unit="word"),
        kenlm.Model(str(tmp_path / "m.arpa")),
    )
    for word in [*words, "café"]:
        assert ours.score(word) == pytest.approx(theirs.score(word))


ALPHABETS = {
    "composed": ([*"taeéá"], [*"téá"]),
    "decomposed": ([*"tae", "\u0301"], ["t", "e", "\u0301", "a", "\u0301"]),
    "mixed": ([*"taeé", "\u0301"], ["t", "é", "a", "\u0301"]),
    "of clusters": ([*"tae", "e\u0301", "a\u0301"], ["t", "e\u0301", "a\u0301"]),
}


@pytest.mark.parametrize("alphabet", ALPHABETS)
@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_words_match_however_accents_are_written(alphabet, form):
    tokens, path = ALPHABETS[alphabet]
    word = unicodedata.normalize(form, "téá")

    def score(**options):
        (found,) = hwrc.Decoder(tokens, **options).search(spelling(path, tokens, 40))
        assert found.text == "".join(path)
        return found.score - found.log_prob

    assert score(lexicon=[word]) == 0
    assert score(boost={word: 3}) == pytest.approx(3)
    for arpa in (arpa_of({word: -1, "tea": -2}), estimate_arpa([word, "ta", "et"], 2).encode()):
        model = hwrc.NgramModel(arpa, weight=1, bonus=0)
        assert score(lm=model) == pytest.approx(LN10 * model.score(word), abs=1e-4)


SCORERS = [
    {},
    {"lexicon": ["ab", "ca"]},
    {"lm": hwrc.NgramModel(ARPA), "boost": ["b ca"]},
    {"lm": hwrc.NgramModel(estimate_arpa(["ab ca", "b"], 3).encode())},
    {"pattern": "^[ab^]+ ca$"},
]


@pytest.mark.parametrize("options", SCORERS)
@pytest.mark.parametrize(
    ("space", "tokens", "path"),
    [
        ("|", "abc|", "ab|ca"),
        ("<space>", [*"abc", "<space>"], ["<space>", "a", "b", "<space>", "c", "a"]),
        ("▁", ["▁a", "▁ca", "a", "b", "c", "▁"], ["▁a", "b", "▁ca"]),
    ],
)
def test_other_spaces_give_real_words(options, space, tokens, path):
    (expected,) = hwrc.Decoder("abc ", **options).search(spelling("ab ca", margin=30))
    decoder, scores = hwrc.Decoder(tokens, space=space, **options), spelling(path, tokens, 30)
    (found,) = decoder.search(scores)
    assert found.text == decoder.greedy(scores) == "ab ca"
    assert [word.text for word in found.words] == ["ab", "ca"]
    assert found.words[1].span[1] == len(path)
    assert found.words[1].confidence > 0.99
    assert found.score == pytest.approx(expected.score, abs=1e-4)


def test_a_last_space_is_dropped_and_without_the_option_nothing_changes():
    scores = spelling("ab|", "ab|")
    assert hwrc.Decoder("ab|", space="|", pattern="ab").decode(scores) == "ab"
    assert hwrc.Decoder("ab|").decode(scores) == "ab|"
    with pytest.raises(ValueError, match="space: no token"):
        hwrc.Decoder("ab", space="|")
    subwords = ["▁a", "b"]
    assert hwrc.Decoder(subwords, space="▁").align(spelling(subwords, subwords), "ab").labels == (
        1,
        2,
    )


@pytest.mark.parametrize("path", [[1, 2], [3, 2]])
def test_a_character_in_two_columns_is_that_character_in_both(path):
    probabilities = 0.01 + 0.96 * np.eye(4)[path]
    decode = compat.EasyOCR(["[blank]", "क", "ल", "क"], lexicon=["कल", "ल"])
    assert decode(probabilities[None]) == ["कल"]


@given(st.integers(0, 10**6), st.sampled_from(SCORERS))
def test_reverse_is_the_search_of_the_mirrored_frames(seed, options):
    scores = np.random.default_rng(seed).normal(0, 3, (2, 12, 5)).astype(np.float16)
    found = hwrc.Decoder("abc ", reverse=True, **options).search(scores, [12, 7], nbest=2)[1]
    expected = hwrc.Decoder("abc ", **options).search(scores[1, 6::-1], nbest=2)
    assert [(h.text, h.score) for h in found] == [(h.text, h.score) for h in expected]
    for ours, theirs in zip(found, expected, strict=True):
        assert ours.spans == tuple((7 - end, 7 - begin) for begin, end in theirs.spans)
        assert [w.span for w in ours.words] == [
            (7 - w.span[1], 7 - w.span[0]) for w in theirs.words
        ]


def test_reverse_keeps_the_callers_frames_in_errors_and_a_hosts_order_in_adapters():
    scores = spelling("ba c")
    assert compat.PyLaia(dict(enumerate("-abc ")), reverse=True, lexicon=["ab", "c"])(
        scores[:, None]
    )["hyp"] == [[2, 1, 4, 3]]
    scores[1] = np.nan
    with pytest.raises(ValueError, match="frame 1 holds"):
        hwrc.Decoder("abc ", reverse=True).decode(scores)
