"""Keyword search on scores, against a search of every path."""

import itertools
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import spelling

import hwrc
from hwrc import _core
from hwrc._ctc.spotting import Query, SymbolTable, fold

LOGITS = _core.ScoreKind.__members__["logits"]


def brute_force(logits, tokens, query):
    """The least cost of any stretch of frames that spells the query between non-letters."""
    costs = np.round(3 * (logits.max(axis=1, keepdims=True) - logits))
    costs[costs > 21] = _core.PRUNED_COST
    rows = [dict(zip(["", *tokens], row, strict=True)) for row in costs]
    edge = dict.fromkeys(tokens, _core.PRUNED_COST) | {" ": 0}
    rows = [edge | {"": 0}, *rows, edge | {"": _core.UNMARKED_BREAK_COST}]
    pattern = re.compile(
        " " * (query[0] != "*") + query.strip("*").replace(" ", " +") + " " * (query[-1] != "*")
    )
    return min(
        (
            sum(row[token] for row, token in zip(rows[begin:end], path, strict=True))
            for begin, end in itertools.combinations(range(len(rows) + 1), 2)
            for path in itertools.product(["", *tokens], repeat=end - begin)
            if pattern.search("".join(token for token, _ in itertools.groupby(path)))
        ),
        default=None,
    )


@pytest.mark.parametrize(
    ("tokens", "query"),
    [
        ("ab ", "ab"),
        ("ab ", "aa"),
        ("ab ", "a b"),
        ("ab ", "ba*"),
        ("ab ", "*b"),
        (["ab", "b", " "], "abb"),
    ],
)
def test_the_score_is_that_of_the_best_path(rng, tokens, query):
    logits = np.array([[rng.permutation(30)[:4] for _ in range(4)] for _ in range(4)]) / 3
    found = hwrc.Decoder(tokens).spot(logits, query, min_score=-np.inf)
    for matches, own in zip(found, logits, strict=True):
        assert round(-3 * matches[0].score) == brute_force(own, tokens, query)


def test_the_vector_kernel_agrees_with_the_plain_one_on_streams_of_any_length(rng):
    table = SymbolTable()
    symbols = table.add(["", *"abcdefg -"])
    lengths = [0, 1, 29, 30, 31, 62, 5000, *rng.integers(0, 400, 130)]
    streams = [
        _core.prune_scores(6 * rng.normal(size=(1, n, 10)), None, LOGITS, 1, symbols, False)[0]
        for n in lengths
    ]
    for text in ("cabbage", "a", "bad egg*", "fa" * 40):
        graph = Query(text, table).graph
        best = [min(graph.matches(s, 255), default=[_core.NO_MATCH])[0] for s in streams]
        assert list(graph.best_costs(streams)) == best
    assert len(set(Query("cabbage", table).graph.best_costs(streams))) > 20


@given(st.lists(st.binary(max_size=300), max_size=5))
def test_any_bytes_are_safe_to_search(streams):
    graph = Query("ab", SymbolTable(["", " ", "a", "b"])).graph
    for stream, cost in zip(streams, graph.best_costs(streams), strict=True):
        assert cost == min(graph.matches(stream, 255), default=[_core.NO_MATCH])[0]
        assert all(end <= _core.count_frames(stream) for _, end, _ in _core.force(stream, [2, 3]))


@pytest.mark.parametrize(
    ("path", "query", "spans"),
    [
        ("É-tté -ete", "ete", [(0, 5), (7, 10)]),
        ("l'été,", "ÉTÉ", [(2, 5)]),
        ("étés", "ete", []),
        ("étés", "ete*", [(0, 3)]),
        ("let, - -te", "let te", [(0, 10)]),
        ("œl", "oel", [(0, 2)]),
        ("ß", "SS", [(0, 1)]),
        ("te1", "te", []),
    ],
)
def test_what_counts_as_the_word(path, query, spans):
    tokens = "ÉéetlsœS ',ß1"
    found = hwrc.Decoder(tokens).spot(spelling(path, tokens, 20), query, min_score=0)
    assert [match.span for match in found] == spans


def test_a_word_in_second_place_is_found_below_one_in_first():
    scores = spelling("cb ab", margin=12)
    scores[0, 1] = 10
    assert hwrc.Decoder("abc ").spot(scores, "ab") == [((3, 5), 0), ((0, 2), -2)]
    probabilities = np.exp(scores) / np.exp(scores).sum(axis=1, keepdims=True)
    assert hwrc.Decoder("abc ").spot(probabilities, "ab", min_score=-2)[1].score == -2
    assert hwrc.Decoder("abc ").spot(scores[None], "ab", [2]) == [[((0, 2), -2)]]
    assert hwrc.Decoder("abc ", reverse=True).spot(scores, "ba")[0] == ((3, 5), 0)


def test_subwords_and_thousands_of_characters():
    pieces = ["▁the", "▁c", "at", "s", "<unk>"]
    decoder = hwrc.Decoder(pieces, space="▁")
    scores = spelling(["▁the", "▁c", "at", "▁the", "▁c", "at", "s", "<unk>"], pieces, 20)
    assert decoder.spot(scores, "the cat", min_score=0) == [((0, 3), 0)]
    assert decoder.spot(scores, "cats", min_score=0) == [((4, 7), 0)]
    hanzi = [chr(0x4E00 + at) for at in range(6000)]
    scores = np.zeros((4, 6001), np.float32)
    scores[range(4), [5, 5000, 1023, 7]] = 20
    assert hwrc.Decoder(hanzi).spot(scores, hanzi[4999] + hanzi[1022])[0] == ((1, 3), 0)


@pytest.mark.parametrize("query", ["", " ?", "*", "a*b", "a" * 201, None])
def test_bad_queries_are_refused(query):
    with pytest.raises(ValueError, match="the query"):
        hwrc.Decoder("abc ").spot(spelling("ab"), query)


def test_folding():
    assert fold("L'Œuvre—de ŁÓDŹ, ſtraße") == "l oeuvre de lodz strasse"
