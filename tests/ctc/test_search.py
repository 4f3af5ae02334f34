"""The search against listing every alignment, with and without each constraint and scorer."""

import itertools
import math
import re
from collections import Counter

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from references import all_texts, prefix_search
from samples import ARPA

import hwrc
from hwrc._ctc.estimation import estimate_arpa

TOKENS = "ab c"
seeds = st.integers(0, 10**6)
dictionaries = st.sets(st.text("abc", min_size=1, max_size=3), min_size=1, max_size=5).map(sorted)


def matrix(seed, classes=5):
    rng = np.random.default_rng(seed)
    return rng.dirichlet(np.full(classes, 0.7), rng.integers(1, 6))


def check(seed, text_score=lambda text: 0, tokens=TOKENS, **options):
    """`text_score` is what the options should add to a text's log-probability."""
    probabilities = matrix(seed, len(tokens) + 1)
    totals = all_texts(probabilities, tokens, options.get("blank", 0))
    expected = {t: (math.log(p), math.log(p) + text_score(t)) for t, p in totals.items()}
    expected = {text: scores for text, scores in expected.items() if scores[1] > -math.inf}
    decoder = hwrc.Decoder(tokens, beam_width=2000, prune=False, **options)
    found = decoder.search(probabilities, nbest=2000)
    assert sorted(h.text for h in found) == sorted(expected)
    np.testing.assert_allclose(
        [(h.log_prob, h.score) for h in found], [expected[h.text] for h in found], atol=1e-4
    )
    assert all(a.score >= b.score for a, b in itertools.pairwise(found))
    assert decoder.decode(probabilities) == (found[0].text if found else "")
    for best in found[:1]:
        assert decoder.align(probabilities, best.text).score == pytest.approx(best.score, abs=1e-4)


@given(seeds, st.integers(0, 4))
def test_plain(seed, blank):
    check(seed, blank=blank)


@given(seeds, dictionaries, st.sampled_from([None, 0, 1.5]))
def test_dictionary(seed, words, penalty):
    def score(text):
        unknown = sum(word not in words for word in re.findall("[abc]+", text))
        return unknown and -unknown * (math.inf if penalty is None else penalty)

    check(seed, score, "ab,c", lexicon=hwrc.Lexicon(words, oov_penalty=penalty))


@given(seeds)
def test_frequencies_and_case_variants(seed):
    counts = {"ab": 30, "b": 2}
    typical = sum(n * math.log(n) for n in counts.values()) / 32
    forms = {"ab": 30, "Ab": 30, "AB": 30, "b": 2, "B": 2}

    def score(text):
        words = re.findall("[abAB]+", text)
        return sum(0.5 * (math.log(forms[w]) - typical) if w in forms else -math.inf for w in words)

    check(
        seed, score, "abAB1", lexicon=hwrc.Lexicon(counts, case_variants=True, frequency_weight=0.5)
    )


@given(
    seeds,
    st.sampled_from(["Words", "NGrams", "NGramsForecast", "NGramsForecastAndSample"]),
    st.sampled_from([0, 0.3]),
    st.sampled_from([None, ["a", "ab", "ca", "cc"]]),
)
def test_word_bigram(seed, mode, k, separate):
    corpus = "ab a, ab ca. a a ab".replace(",", "").replace(".", "").split()
    vocabulary, counts, pairs = (
        separate or set(corpus),
        Counter(corpus),
        Counter(itertools.pairwise(corpus)),
    )

    def score(text):
        words = text.split()
        if not set(words) <= set(vocabulary):
            return -math.inf
        if mode == "Words" or not words:
            return 0
        first = k if separate else 0
        product = (counts[words[0]] + first) / (len(corpus) + first * len(vocabulary))
        for pair in itertools.pairwise(words):
            product *= (pairs[pair] + k) / ((counts[pair[0]] + k * len(vocabulary)) or 1)
        return math.log(product) / len(words) if product else -math.inf

    check(
        seed,
        score,
        lexicon=separate,
        lm=hwrc.WordBigram("ab a, ab ca. a a ab", mode=mode, smoothing=k),
    )


@pytest.fixture(scope="module")
def arpa_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("arpa")
    (folder / "word").write_bytes(ARPA)
    (folder / "character").write_text(
        estimate_arpa(["ab ab ca", "b abb a", "abab"] * 2 + ["ba"], 4)
    )
    kenlm = pytest.importorskip("kenlm")  # It has no wheels, so an emulated machine lacks it.
    return {path.name: (path, kenlm.Model(str(path))) for path in folder.iterdir()}


@pytest.mark.parametrize("unit", ["word", "character"])
@given(seeds)
def test_ngram_scores_equal_kenlms(arpa_files, unit, seed):
    path, oracle = arpa_files[unit]

    def score(text):
        tokens = text.split() if unit == "word" else [c.strip() or "<space>" for c in text]
        return 0.7 * math.log(10) * oracle.score(" ".join(tokens)) + 0.4 * len(tokens)

    check(seed, score, lm=hwrc.NgramModel(path, weight=0.7, bonus=0.4, unknown_character_cost=0))


@given(seeds)
def test_boost(seed):
    bonuses = {"ab": 2.0, "abc": 3.0, "c": -1.0}
    check(seed, lambda text: sum(bonuses.get(word, 0) for word in text.split()), boost=bonuses)


patterns = st.recursive(
    st.sampled_from(["a", "b", ".", "[ac]", "[^a]", r"\s", r"\w", "[a-b]", ""]),
    lambda part: st.one_of(
        st.builds("{}{}".format, part, part),
        st.builds("({}|{})".format, part, part),
        st.builds(
            "(?:{}){}".format,
            part,
            st.sampled_from(["*", "+", "?", "{2}", "{1,2}", "{2,}", "{,2}"]),
        ),
    ),
    max_leaves=6,
)


@given(seeds, patterns)
def test_pattern(seed, pattern):
    check(seed, lambda text: 0 if re.fullmatch(pattern, text) else -math.inf, pattern=pattern)


@given(seeds)
def test_all_together(arpa_files, seed):
    path, oracle = arpa_files["word"]

    def score(text):
        words = text.split()
        if not re.fullmatch("[ab ]*c?a?", text):
            return -math.inf
        unknown = sum(word not in ("ab", "b", "ca") for word in words)
        return math.log(10) * oracle.score(text) - 2 * unknown + words.count("ca")

    lexicon, lm = (
        hwrc.Lexicon(["ab", "b"], oov_penalty=2),
        hwrc.NgramModel(path, weight=1, bonus=0, unknown_character_cost=0),
    )
    check(seed, score, lexicon=lexicon, lm=lm, boost={"ca": 1}, pattern="[ab ]*c?a?")


@given(seeds, st.integers(1, 6))
def test_a_narrow_beam_equals_the_textbooks(seed, width):
    probabilities = np.random.default_rng(seed).dirichlet(np.ones(5), 40)
    found = hwrc.Decoder(TOKENS, beam_width=width, prune=False).search(probabilities, nbest=width)
    texts, totals = zip(*prefix_search(probabilities, TOKENS, width), strict=True)
    assert tuple(h.text for h in found) == texts
    np.testing.assert_allclose([h.log_prob for h in found], np.log(totals), atol=1e-4)


@given(seeds, st.text(TOKENS, max_size=25))
def test_a_texts_probability_equals_torchs_ctc_loss(seed, text):
    logits = torch.from_numpy(np.random.default_rng(seed).normal(0, 20, (30, 5)))
    labels = torch.tensor([TOKENS.index(c) + 1 for c in text], dtype=torch.long)
    loss = torch.nn.functional.ctc_loss(
        logits.log_softmax(1), labels, [30], [len(text)], reduction="sum"
    )
    assert hwrc.Decoder(TOKENS).align(logits, text).log_prob == pytest.approx(
        -loss.item(), abs=1e-3
    )


@given(seeds)
def test_spans_are_the_best_alignment(seed):
    probabilities = matrix(seed)
    found = hwrc.Decoder(TOKENS).search(probabilities)[0]
    paths = itertools.product(range(5), repeat=len(probabilities))
    spelling = (p for p in paths if tuple(c for c, _ in itertools.groupby(p) if c) == found.labels)
    best = max(spelling, key=lambda path: probabilities[range(len(path)), path].prod())
    drawn = [0] * len(best)
    for label, (begin, end), confidence in zip(
        found.labels, found.spans, found.confidences, strict=True
    ):
        drawn[begin:end] = [label] * (end - begin)
        assert confidence == pytest.approx(probabilities[begin:end, label].max(), abs=1e-6)
    assert tuple(drawn) == best
