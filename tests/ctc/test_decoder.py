"""The decoder's inputs, errors and guarantees."""

import gzip
import multiprocessing
import pickle
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import torch
from samples import ARPA, read_matrix, spelling
from scipy.special import log_softmax, softmax

import hwrc
from hwrc._ctc.estimation import estimate_arpa

TOKENS = "abc "


@pytest.mark.parametrize(
    "convert",
    [
        lambda x: softmax(x, axis=1),
        lambda x: log_softmax(x, axis=1).astype(np.float64),
        lambda x: softmax(x, axis=1).astype(np.float16),
        lambda x: (x + 1000).astype(">f4"),
        lambda x: np.asfortranarray(x[::-1])[::-1],
        lambda x: torch.tensor(x, requires_grad=True) * 1,
        lambda x: torch.tensor(x).softmax(1).bfloat16(),
        lambda x: x.astype(int).tolist(),
    ],
)
def test_scores_as_people_have_them(convert):
    logits, decoder = spelling("aa-ab  c-"), hwrc.Decoder(TOKENS)
    (found,), (expected,) = decoder.search(convert(logits)), decoder.search(logits)
    assert (found.text, found.spans) == ("aab c", ((0, 2), (3, 4), (4, 5), (5, 7), (7, 8)))
    assert found.log_prob == pytest.approx(expected.log_prob, abs=0.03)
    assert [(word.text, word.span) for word in found.words] == [("aab", (0, 5)), ("c", (7, 8))]


def test_layouts_and_lengths():
    batch, decoder = np.stack([spelling("ab-c"), spelling("ccab")]), hwrc.Decoder(TOKENS)
    batch[1, 3] = np.nan
    for layout, axes in {"BTC": (0, 1, 2), "TBC": (1, 0, 2), "BCT": (0, 2, 1)}.items():
        assert decoder.decode(batch.transpose(axes), torch.tensor([4, 3]), layout=layout) == [
            "abc",
            "ca",
        ]
    assert decoder.greedy(batch, [0, 2]) == ["", "c"]
    assert decoder.decode(batch[:0]) == []


def test_a_named_kind_is_not_inferred():
    scores = np.array([[0.2, 0.8]])
    chances = [
        np.exp(hwrc.Decoder("a", kind=k).search(scores)[0].log_prob) for k in (None, "logits")
    ]
    assert chances == pytest.approx([0.8, softmax(scores)[0, 1]])


def test_tokens_of_several_code_points():
    tokens = ["ch", "a", "t", " th", "e\u0301", "🇫🇷"]
    with pytest.warns(UserWarning, match="1 of the lexicon's 3 words.*'cat'"):
        decoder = hwrc.Decoder(tokens, lexicon=["chat", "cat", "thé"])
    path = ["ch", "a", "t", " th", "e\u0301", "🇫🇷"]
    assert decoder.decode(spelling(path, tokens)) == "".join(path)
    assert decoder.align(spelling(path, tokens), "chat thé🇫🇷").labels == (1, 2, 3, 4, 5, 6)


def test_20000_classes(rng):
    tokens = [chr(0x4E00 + i) for i in range(19_999)]
    scores = rng.standard_normal((5, 20_000), np.float32)
    scores[range(5), [7, 0, 19_999, 19_999, 3]] = 30
    expected = tokens[6] + tokens[-1] + tokens[2]
    for options in ({}, {"lexicon": [expected]}, {"pattern": r"\w{3}"}):
        assert hwrc.Decoder(tokens, **options).decode(scores) == expected


@pytest.mark.parametrize("options", [{}, {"lm": hwrc.NgramModel(ARPA), "lexicon": ["ab", "ca"]}])
def test_100000_frames_do_not_underflow(options):
    (found,) = hwrc.Decoder(TOKENS, **options).search(spelling("ab- ca- --" * 10_000, margin=5))
    assert found.text == "ab ca " * 10_000
    assert (found.spans[-1], len(found.words)) == ((99_997, 99_998), 20_000)
    assert -4000 < found.log_prob < -1000


@pytest.mark.slow
def test_forced_alignment_of_a_long_text():
    found = hwrc.Decoder(TOKENS).align(spelling("ab-" * 2000), "ab" * 2000)
    assert found.spans[-1] == (5998, 5999)
    assert hwrc.Decoder(TOKENS).align(spelling("a"), "aa").log_prob == -np.inf


def test_a_strict_dictionary_ends_on_a_whole_word_however_unlikely():
    assert hwrc.Decoder(TOKENS, lexicon=["abb", "aba"]).decode(spelling("ab")).strip() == ""
    assert (
        hwrc.Decoder(TOKENS, lexicon=["abc"], beam_width=3).decode(spelling("aab-", margin=200))
        == "abc"
    )
    assert hwrc.Decoder(TOKENS, pattern="a{3}").search(spelling("ab")) == []


def test_ties_are_deterministic():
    decoders = (hwrc.Decoder(TOKENS, beam_width=7, threads=n) for n in (1, 4))
    results = [row for decoder in decoders for row in decoder.search(np.zeros((4, 9, 5)), nbest=7)]
    assert all(row == results[0] for row in results)


def changed(value, frame=1):
    scores = softmax(spelling("abc-ab"), axis=1)
    scores[frame] = value
    return scores


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("frame 1 holds a NaN", lambda d: d.decode(changed(np.nan))),
        ("frame 1 holds a NaN", lambda d: d.greedy(changed([0, 0, np.nan, 1, 0]))),
        (r"\+infinity", lambda d: d.decode(changed(np.inf))),
        ("no score above", lambda d: d.decode(changed(-np.inf))),
        ("frame 5 sums to 0; give lengths", lambda d: d.decode(changed(0, 5))),
        ("6 classes.*make 5", lambda d: d.decode(np.zeros((3, 6)))),
        (r"lengths\[0\] is 7, but there are 6", lambda d: d.decode(changed(0.2), [7])),
        ("whole numbers", lambda d: d.decode(changed(0.2), [0.5])),
        ("must be", lambda d: d.decode(np.zeros(5))),
        ("layout", lambda d: d.decode(changed(0.2), layout="CTB")),
        ("nbest", lambda d: d.search(changed(0.2), nbest=0)),
        ("has no 'x'", lambda d: d.align(changed(0.2), "ax")),
        ("no lexicon", lambda d: d.correct("a")),
        ("duplicate token 'a'", lambda _: hwrc.Decoder("aba")),
        ("beam_width", lambda _: hwrc.Decoder("ab", beam_width=0)),
        ("blank", lambda _: hwrc.Decoder("ab", blank=3)),
        ("no word that", lambda _: hwrc.Decoder("ab", lexicon=["xy"])),
        ("from_file", lambda _: hwrc.Lexicon("words.txt")),
        ("not probabilities", lambda _: hwrc.Decoder(TOKENS, kind="probs").decode(spelling("a"))),
    ],
)
def test_errors_say_what_is_wrong(message, call):
    with pytest.raises(ValueError, match=message):
        call(hwrc.Decoder(TOKENS))


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("(a", "not closed"),
        ("a)", "closes no group"),
        ("a**", "nothing to repeat"),
        ("[b-a]", "backwards"),
        (r"(a)\1", "back-references"),
        ("a(?=b)", "look-around"),
        ("x", "no text"),
        ("[ab]*a[ab]{20}", "10000 states"),
        ("((a{999}){999}){999}", "10000 states"),
        ("(" * 99, "nested too deeply"),
    ],
)
def test_patterns_outside_the_subset(pattern, message):
    with pytest.raises(ValueError, match=message):
        hwrc.Decoder(TOKENS, pattern=pattern)


@pytest.mark.parametrize(
    ("damaged", "message"),
    [
        (b"hello", "no .data"),
        (ARPA[:-12], "line"),
        (ARPA.replace(b"2=4", b"2=5"), "lists 5 2-grams, but there are 4"),
        (ARPA.replace(b"2=4", b"2=4000000000"), "more n-grams than the file can hold"),
        (ARPA.replace(b"-0.4\tab b", b"nan\tab b"), "line 17"),
        (ARPA.replace(b"ca ab", b"ca xy"), "not among the 1-grams"),
        (gzip.compress(ARPA)[:-20], "gzip"),
    ],
)
def test_bad_arpa_files(tmp_path, damaged, message):
    (tmp_path / "bad.arpa").write_bytes(damaged)
    with pytest.raises(ValueError, match=rf"bad\.arpa: .*{message}"):
        hwrc.NgramModel(tmp_path / "bad.arpa")


@pytest.mark.parametrize(("order", "min_count"), [(1, 1), (3, 1), (5, 2)])
def test_estimated_models_are_distributions(order, min_count):
    table = {}
    for line in estimate_arpa(["abc ab", "cab a", "abc abb"], order, min_count).split("\n"):
        if len(fields := line.split("\t")) > 1:
            table[tuple(fields[1].split())] = float(fields[0]), float([*fields, 0][2])

    def log10(gram):
        return (
            table[gram][0] if gram in table else table.get(gram[:-1], (0, 0))[1] + log10(gram[1:])
        )

    tokens = [gram for gram in table if len(gram) == 1]
    for context in [(), *(gram for gram in table if len(gram) < order)]:
        assert sum(10 ** log10(context + token) for token in tokens) == pytest.approx(1, abs=1e-3)


def test_correction_takes_the_nearest_and_then_the_commonest():
    decoder = hwrc.Decoder("abcdt, ", lexicon={"cat": 9, "bat": 1, "dad": 1})
    assert decoder.correct("aat, bat dxad 12 tttttt") == "cat, bat dad 12 tttttt"
    assert decoder.correct("aat", max_distance=0) == "aat"


def test_a_list_of_codes_has_digits_in_its_words():
    assert (
        hwrc.Decoder("A17", lexicon=["A1"]).decode(
            spelling("A7", "A17") + spelling("-1", "A17") / 2
        )
        == "A1"
    )


@pytest.mark.slow
@pytest.mark.parametrize("start", ["fork", "spawn", "threads"])
def test_pickles_threads_and_processes(rng, start):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        decoder = hwrc.Decoder(TOKENS, lexicon=["ab", "x"], lm=hwrc.NgramModel(ARPA), threads=2)
        decoder = pickle.loads(pickle.dumps(decoder))
    assert len(caught) == 1
    batches = list(rng.normal(0, 3, (8, 4, 30, 5)))
    expected = list(map(decoder.search, batches))
    pool = (
        ThreadPoolExecutor(4)
        if start == "threads"
        else ProcessPoolExecutor(1, multiprocessing.get_context(start))
    )
    with pool:
        assert list(pool.map(decoder.search, batches)) == expected


def test_published_results(data):
    chars = (data / "ctc/wbs/iam/chars.txt").read_text("utf-8")
    line, word = (
        read_matrix(data / f"ctc/ctcdecoder/{kind}/rnnOutput.csv") for kind in ("line", "word")
    )
    decoder = hwrc.Decoder(chars, blank=-1)
    assert decoder.greedy(line) == "the fak friend of the fomly hae tC"
    assert decoder.decode(line) == "the fak friend of the fomcly hae tC"
    assert decoder.align(line, "the fake friend of the family, like the").log_prob == pytest.approx(
        -28.0907218
    )
    words = (data / "ctc/ctcdecoder/word/corpus.txt").read_text().split()
    assert decoder.greedy(word) == "aircrapt"
    assert hwrc.Decoder(chars, blank=-1, lexicon=words).correct("aircrapt", 4) == "aircraft"

    small, decoder = np.array([[0.4, 0, 0.6]] * 2), hwrc.Decoder("ab", blank=-1)
    assert (decoder.greedy(small), decoder.decode(small)) == ("", "a")
    assert np.exp(decoder.search(small)[0].log_prob) == pytest.approx(0.64)
