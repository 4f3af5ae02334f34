"""A stream finds what one call finds, in bounded memory."""

import resource

import numpy as np
import pytest
from samples import ARPA, spelling

import hwrc

OPTIONS = {
    "plain": {},
    "a model and boosts": {"lm": hwrc.NgramModel(ARPA), "boost": ["cab"]},
    "a strict lexicon": {"lexicon": ["ab", "cabba", "b"]},
    "a pattern": {"pattern": "[ab ]*cccc"},
}


@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.parametrize("piece", [1, 16, 5000])
def test_pieces_give_the_text_of_one_call(rng, name, piece):
    decoder, scores = (
        hwrc.Decoder("abc ", **OPTIONS[name]),
        3 * rng.normal(size=(3000, 5)).astype(np.float32),
    )
    stream = decoder.stream()
    for at in range(0, len(scores), piece):
        stream.feed(scores[at : at + piece])
        if at % 800 == 0:
            assert stream.partial or at == 0
    found, (expected,) = stream.finish(), decoder.search(scores)
    assert (found.text, found.labels) == (expected.text, expected.labels)
    assert found.score == pytest.approx(expected.score)


@pytest.mark.parametrize("name", ["plain", "a strict lexicon"])
def test_the_partial_text_is_up_to_date(name):
    stream = hwrc.Decoder("abc ", **OPTIONS[name]).stream()
    stream.feed(np.zeros((0, 5)))
    assert stream.partial == ""
    stream.feed(spelling("ab ca", margin=20).tolist())
    assert stream.partial == "ab ca"
    stream.feed(spelling("b-ba", margin=20).astype(np.float16))
    assert stream.finish().spans[-2:] == ((7, 8), (8, 9))


def test_wrong_calls():
    stream = hwrc.Decoder("abc ").stream()
    for scores, message in [
        (np.zeros((2, 4), np.float32), "4 classes"),
        (np.zeros((1, 2, 5)), r"\[T, C\]"),
        (np.full((1, 5), np.nan), "NaN"),
    ]:
        with pytest.raises(ValueError, match=message):
            stream.feed(scores)
    assert stream.finish().text == ""
    with pytest.raises(ValueError, match="finished"):
        stream.feed(spelling("a"))
    with pytest.raises(ValueError, match="reverse"):
        hwrc.Decoder("ab", reverse=True).stream()


def resident_megabytes():
    with open("/proc/self/statm") as status:
        return int(status.read().split()[1]) * resource.getpagesize() / 1e6


@pytest.mark.slow
def test_memory_does_not_grow_with_the_frames(rng):
    """Each frame makes new beams, nearly all of which die. Their links would take 100 MB."""
    stream, scores = hwrc.Decoder("abc ", prune=False).stream(), 2 * rng.normal(size=(1000, 5))
    before = resident_megabytes()
    for _ in range(600):
        stream.feed(scores)
    assert resident_megabytes() - before < 50
