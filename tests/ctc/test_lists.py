"""Lists of the best texts, and the scores of given ones."""

import numpy as np
import pytest
from samples import ARPA

import hwrc

OPTIONS = [{}, {"lexicon": hwrc.Lexicon(["ab", "ca"], oov_penalty=2), "lm": hwrc.NgramModel(ARPA)}]


@pytest.mark.parametrize("options", OPTIONS)
def test_a_pruned_list_holds_the_unpruned_searchs_best(rng, options):
    scores = 3 * rng.standard_normal((30, 12, 5)).astype(np.float32)
    pruned, exact = (
        hwrc.Decoder("abc ", prune=on, **options).search(scores, nbest=10) for on in (True, False)
    )
    held = [
        best.text in [found.text for found in own]
        for own, others in zip(pruned, exact, strict=True)
        for best in others[:5]
    ]
    assert (np.mean(held) >= 0.97, set(map(len, pruned))) == (True, {10})


@pytest.mark.parametrize("options", OPTIONS)
def test_scoring_many_texts_equals_aligning_each(rng, options):
    decoder, scores = hwrc.Decoder("abc ", **options), 3 * rng.standard_normal((2, 9, 5))
    texts = [["ab", "", "ab ca"], ["aab"]]
    for row, own, found in zip(scores, texts, decoder.score(scores, texts), strict=True):
        aligned = [decoder.align(row, text) for text in own]
        np.testing.assert_allclose(found, [(a.log_prob, a.score) for a in aligned], atol=1e-3)
    assert decoder.score(scores[0], ["ab" * 9])[0].log_prob == -np.inf


def test_each_text_of_a_list_has_the_details_that_it_has_alone(rng):
    decoder = hwrc.Decoder("abc ")
    for scores in 4 * rng.standard_normal((20, 20, 5)):
        for found in decoder.search(scores, nbest=10):
            alone = decoder.align(scores, found.text)
            assert (found.spans, found.words) == (alone.spans, alone.words)
