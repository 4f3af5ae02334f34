"""The native rescorer against the rules as regular expressions."""

import math
import re

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from samples import handwriting

import hwrc
from hwrc._ctc.decoder import search_of
from hwrc._images.pictures import Picture
from hwrc._model.calibration import DEFAULT_CALIBRATION, ConfidenceFeatures
from hwrc._reading.pipeline import Pipeline
from hwrc._reading.rescoring import rescorer_for

ALPHABET = "abéAÉ×Ω1٣_.(-=@ "
CODE = re.compile(r"\d\d|^\W*\d\W*$|\d\W+\d|[=_@#<>{}\\|]|\w[(\[]|[a-z]\.[a-z]+\.[a-z]")
NAME = re.compile(r"\W*[A-ZÀ-ÖØ-Þ]")
SEARCH = search_of(hwrc.Decoder(ALPHABET, lexicon=["ab", "Ab", "é"]))


def rescorer(protect=True):
    return rescorer_for(SEARCH, ALPHABET, DEFAULT_CALIBRATION.confidence, protect)


@settings(max_examples=1000)
@given(st.text(ALPHABET[:-1], min_size=1, max_size=6), st.sampled_from([0.2, 0.9]))
@example("a.ab.a", 0.2)
@example("a..a", 0.2)
@example("1-.٣", 0.2)
@example("(Éb", 0.9)
@example("Ab", 0.9)
def test_numbers_codes_and_names_stay_as_they_were_read(text, confidence):
    is_name = confidence > 0.4 and NAME.match(text) and not SEARCH.knows(text)
    protected = CODE.search(text) or (text.isupper() and len(text) > 2) or is_name
    ((word, _),) = rescorer().weigh([(text, (0, 5), confidence)], [("other", (1, 5), 0.5)])
    assert word == (text if protected else "other")


def test_a_protected_word_spares_only_the_words_that_overlap_it():
    greedy = [("aa", (0, 4), 0.5), ("11", (6, 9), 0.5), ("b", (10, 12), 0.5), ("éé", (14, 18), 0.5)]
    best = [("ab", (0, 4), 0.25), ("abab", (6, 12), 0.5), ("é", (14, 16), 0.5)]
    weighed = rescorer().weigh(greedy, best)
    assert [word for word, _ in weighed] == ["ab", "11", "b", "é"]
    assert [word for word, _ in rescorer(protect=False).weigh(greedy, best)] == ["ab", "abab", "é"]
    odds = math.log(1 / 3)
    assert weighed[0][1] == pytest.approx(
        ConfidenceFeatures(1, odds, 1, odds, 1, odds, math.log(2), 0.5, 0.5)
    )
    assert weighed[1][1] == pytest.approx(ConfidenceFeatures(1, 0, 0, 0, 0, 0, math.log(2), 0.5, 0))


@pytest.mark.parametrize(("protect", "texts"), [(True, []), (False, ["ab"])])
def test_a_language_finds_no_text_where_the_network_sees_none(protect, texts):
    assert [word for word, _ in rescorer(protect).weigh([], [("ab", (0, 2), 0.3)])] == texts


@pytest.mark.parametrize(
    ("lines", "favoured"),
    [
        (["more than we can eat.", "come and stay"], [[","], ["C"]]),
        (["more than we can eat,", "come and stay"], [[","], []]),
        (["more than we can eat.", "And stay"], [[], []]),
        (["more than we can eat", "come and stay"], [[], []]),
    ],
)
def test_a_mark_and_the_next_lines_first_letter_favour_what_fits_them(lines, favoured):
    recogniser = Pipeline().recogniser
    pictures = [Picture(np.asarray(handwriting(text))) for text in lines]
    readings = recogniser.score([(picture.native, None, "line") for picture in pictures])
    before, alphabet = [reading.logits for reading in readings], recogniser.engine.spec.alphabet
    recogniser.weigh_line_breaks(readings)
    for reading, logits, line, own in zip(readings, before, lines, favoured, strict=True):
        columns = np.flatnonzero((reading.logits > logits).any(axis=0))
        assert [alphabet[column - 1] for column in columns] == own
        assert [word for word, *_ in reading.greedy_words()] == line.split()
