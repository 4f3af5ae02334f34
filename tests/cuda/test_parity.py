"""The CUDA kernels against the CPU's. This file also runs under the sanitizers, so it has no torch.

Tolerances: 1e-3 on coefficients of grey levels up to 255; 5e-4 on those of ink from 0 to 1; 1e-4 on
log-probabilities. Texts, labels and spans are equal.
"""

from pathlib import Path

import numpy as np
import pytest
from references import lstm_states
from samples import ARPA, SLANTED, handwriting, jpeg, read_matrix, stored_as

import hwrc
from hwrc import _core
from hwrc._dct.augment import augment_into, distortion_table, output_shape
from hwrc._images.pictures import Picture
from hwrc._model.canvas import HEIGHT, line_canvas
from hwrc._model.spec import FrontEnd
from hwrc._runtime import cuda
from hwrc.nn._augmentation import draw_papers

GRIDS = [(4, "planes"), (8, "planes"), (4, "mosaic"), (8, "mosaic")]


@pytest.mark.parametrize(("block", "layout"), GRIDS)
@pytest.mark.parametrize("shape", [(1, 1), (2, 9, 129), (3, 1, 8, 259), (2, 19, 48), (3, 131, 203)])
@pytest.mark.parametrize("dtype", [np.uint8, np.float32, np.float16])
def test_dct_and_inverse(gpu, rng, block, layout, shape, dtype):
    images = rng.uniform(0, 255, shape).astype(dtype)
    expected = hwrc.block_dct(images, block, layout=layout)
    found = hwrc.block_dct(gpu.put(images), block, layout=layout)
    np.testing.assert_allclose(gpu.get(found), expected, atol=1e-3)
    back = gpu.get(hwrc.block_idct(found, block, layout=layout))
    np.testing.assert_allclose(back, hwrc.block_idct(expected, block, layout=layout), atol=1e-3)


@pytest.mark.parametrize(("block", "layout"), GRIDS)
def test_inverse_of_float16(gpu, rng, block, layout):
    coefficients = hwrc.block_dct(rng.random((2, 16, 40), np.float32), block, layout=layout)
    half = coefficients.astype(np.float16)
    expected = hwrc.block_idct(half.astype(np.float32), block, layout=layout)
    found = hwrc.block_idct(gpu.put(half), block, layout=layout)
    np.testing.assert_allclose(gpu.get(found), expected, atol=1e-5)


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
@pytest.mark.parametrize("layout", ["planes", "mosaic"])
def test_arrays_that_vector_accesses_cannot_take(gpu, rng, dtype, layout):
    images = rng.uniform(0, 255, (16, 48)).astype(dtype)
    expected = hwrc.block_dct(images[:, 1:41], layout=layout)
    out = gpu.put(np.zeros(expected.size + 1, np.float32))[1:].reshape(expected.shape)
    hwrc.block_dct(gpu.put(images)[:, 1:41], layout=layout, out=out)
    np.testing.assert_allclose(gpu.get(out), expected, atol=1e-3)


def test_strided_arrays(gpu, rng):
    images, part = rng.random((4, 3, 20, 70), np.float32), np.s_[::2, 1:, 3::2, ::3]
    found = hwrc.block_dct(gpu.put(images)[part], 4)
    np.testing.assert_allclose(gpu.get(found), hwrc.block_dct(images[part], 4), atol=1e-5)
    back = hwrc.block_idct(found[:, ::2, :, 1:, ::2], 4)
    expected = hwrc.block_idct(gpu.get(found)[:, ::2, :, 1:, ::2], 4)
    np.testing.assert_allclose(gpu.get(back), expected, atol=1e-5)


@pytest.mark.parametrize(("block", "layout"), [*GRIDS, (1, "mosaic")])
def test_augmentation(gpu, rng, block, layout):
    shapes = [(48, 151), (1, 1), (7, 40)]
    pixels = rng.integers(20, 240, sum(h * w for h, w in shapes), np.uint8)
    slots = np.array([[0, 48, 151, 0, 0, 104], [7248, 1, 1, 0, 112, 8], [7249, 7, 40, 2, 8, 40]])
    ranges = {
        "xx": (1, 1.5),
        "yy": (0.5, 1.5),
        "xy": (-0.3, 0.3),
        "yx": (-0.05, 0.05),
        "x0": (-3, 3),
    }
    ranges |= {"elastic_x": (1, 3), "elastic_y": (1, 3), "blur": (0, 1), "noise": (0, 0.1)}
    columns = {name: rng.uniform(*bounds, 3) for name, bounds in ranges.items()}
    table = distortion_table(
        3, **columns, stroke=np.array([0.7, 0, -0.5]), seed=np.arange(3), bias=0.02
    )
    expected = np.empty(output_shape(3, 32, 128, block, layout), np.float32)
    papers = draw_papers(slots[:, 5].repeat(50), rng, 3).reshape(3, 50, -1)
    # The draws with the most kinds of marks are kept.
    papers = papers[range(3), (papers != 0).sum(axis=2).argmax(axis=1)]
    tables = pixels, slots, table, papers
    augment_into(tables, (32, 128), block, layout, expected)
    found = gpu.put(np.full_like(expected, np.nan))
    augment_into(tuple(map(gpu.put, tables)), (32, 128), block, layout, found)
    np.testing.assert_allclose(gpu.get(found), expected, atol=5e-4)


@pytest.mark.parametrize("block", [4, 8])
def test_canvas(gpu, block):
    image = handwriting("slanted words", SLANTED, 90)
    pictures = [Picture.from_jpeg(jpeg(stored_as(image, n), orientation=n)) for n in (1, 3, 6)]
    pictures.append(Picture(np.asarray(handwriting("a", size=20))))
    regions = [_core.Region(picture.box) for picture in pictures]
    regions[0] = _core.Region(pictures[0].box, [0, 30.5, 5], [90, 70, 85.2])
    front_end = FrontEnd("line", block, "planes")
    lines = [line_canvas(*pair, front_end) for pair in zip(pictures, regions, strict=True)]
    blob = gpu.put(_core.pack_canvases([lines])[0])
    shape = len(lines), block * block, HEIGHT // block, max(c.width for c in lines) // block
    found, source = gpu.put(np.full(shape, np.nan, np.float32)), cuda.view(blob)
    cuda.kernels().draw_canvases(source, block, cuda.view(found), source.launch())
    for planes, line in zip(gpu.get(found), lines, strict=True):
        np.testing.assert_allclose(planes[..., : line.width // block], line.inputs[0], atol=5e-4)
        assert not planes[..., line.width // block :].any()


def assert_same(gpu, decoder, scores, lengths=None, nbest=1, layout="BTC"):
    on_gpu = gpu.put(scores)
    assert decoder.greedy(on_gpu, lengths, layout=layout) == decoder.greedy(
        scores, lengths, layout=layout
    )
    found, expected = (
        decoder.search(s, lengths, nbest=nbest, layout=layout) for s in (on_gpu, scores)
    )
    assert any(expected)
    for ours, theirs in zip(found, expected, strict=True):
        assert [(h.text, h.labels, h.spans) for h in ours] == [
            (h.text, h.labels, h.spans) for h in theirs
        ]
        totals = [[(h.log_prob, h.score) for h in row] for row in (ours, theirs)]
        np.testing.assert_allclose(*totals, atol=1e-4)
        for a, b in zip(ours, theirs, strict=True):
            assert [word[:2] for word in a.words] == [word[:2] for word in b.words]
            confidence = [[*h.confidences, *(word.confidence for word in h.words)] for h in (a, b)]
            np.testing.assert_allclose(*confidence, atol=1e-5)


WORDS = {"ab": 5, "abc": 1, "b": 2, "ca": 9}
OPTIONS = {
    "plain": {},
    "width 1": {"beam_width": 1},
    "width 32": {"beam_width": 32, "prune": False},
    "width 128": {"beam_width": 128, "prune": False},
    "blank last": {"blank": -1},
    "strict": {"lexicon": list(WORDS)},
    "penalty": {"lexicon": hwrc.Lexicon(WORDS, oov_penalty=2)},
    "KenLM": {"lm": hwrc.NgramModel(Path(__file__).parents[1] / "ctc/kenlm/probing.bin")},
    "n-gram": {"lm": hwrc.NgramModel(ARPA), "boost": ["ca"]},
    "reversed": {"reverse": True, "lexicon": list(WORDS)},
    "entries of several pieces": {"boost": {"a b": 2, "a": 1, "b c a": 3}, "space": " "},
    "pattern": {"pattern": "a+b? c{2}"},
    **{m: {"lm": hwrc.WordBigram("ab ca b ab abc", mode=m)} for m in ("NGrams", "NGramsForecast")},
}


@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.parametrize("nbest", [1, 3])
def test_search(gpu, rng, name, nbest):
    scores = 2 * rng.standard_normal((3, 9, 5), np.float32)
    assert_same(gpu, hwrc.Decoder("abc ", **OPTIONS[name]), scores, [9, 0, 6], nbest)


@pytest.mark.parametrize("dtype", [np.float16, np.float64])
def test_search_of_probabilities_with_many_classes(gpu, rng, dtype):
    scores = rng.dirichlet(np.full(301, 0.02), (37, 2)).astype(dtype)
    assert_same(gpu, hwrc.Decoder(map(chr, range(256, 556)), beam_width=5), scores, layout="TBC")


def test_more_labels_than_threads_and_states_than_the_band(gpu, rng):
    scores = 3 * rng.standard_normal((1, 260, 5), np.float32)
    decoder = hwrc.Decoder("abc ", beam_width=2)
    assert len(decoder.decode(scores[0])) > 128
    assert_same(gpu, decoder, scores, nbest=2)


@pytest.mark.parametrize(("frames", "tokens"), [(200, "abcd"), (1700, "abc ")])
def test_sweeps_that_do_not_fit_in_shared_memory(gpu, rng, frames, tokens):
    """The first is one long word, and the second a long text that is not the best path."""
    scores = 2 * rng.standard_normal((1, frames, 5), np.float32)
    scores[0, range(frames), np.arange(frames) % 4 + 1] += 14
    scores[0, 100:102] = np.log([0.4, 0.01, 0.35, 0.01, 0.01])
    decoder = hwrc.Decoder(tokens, beam_width=2)
    assert decoder.decode(scores) != decoder.greedy(scores)
    assert decoder.search(scores[0])[0].words[0].confidence > 0.1
    assert_same(gpu, decoder, scores)


def test_words_of_subwords(gpu, rng):
    decoder = hwrc.Decoder(["▁a", "b", "▁c", "d"], space="▁", beam_width=4)
    scores = 3 * rng.standard_normal((1, 20, 5), np.float32)
    assert len(decoder.search(scores[0])[0].words) > 2
    assert_same(gpu, decoder, scores)


def test_ties_among_16_bit_logits_fall_alike(gpu, rng):
    scores = rng.integers(0, 4, (12, 16, 5)).astype(np.float16) * np.float16(0.7)
    assert_same(gpu, hwrc.Decoder("abc ", beam_width=3, kind="logits"), scores, nbest=3)


@pytest.mark.parametrize("mode", [None, "Words", "NGramsForecastAndSample"])
def test_real_matrix(gpu, data, mode):
    folder = data / "ctc/wbs/bentham"
    chars, corpus = ((folder / name).read_text("utf-8") for name in ("chars.txt", "corpus.txt"))
    decoder = hwrc.Decoder(chars, blank=-1, lm=mode and hwrc.WordBigram(corpus, mode=mode))
    assert_same(gpu, decoder, read_matrix(folder / "mat_2.csv")[None])


@pytest.mark.parametrize("method", ["decode", "greedy"])
def test_nan_is_named(gpu, method):
    scores = np.zeros((2, 6, 3), np.float32)
    scores[1, 4, 2] = np.nan
    with pytest.raises(ValueError, match=r"scores\[1\]: frame 4 holds a NaN"):
        getattr(hwrc.Decoder("ab"), method)(gpu.put(scores))


def test_ctc_loss(gpu, rng):
    """Against the CPU decoder's sum over alignments. torch's gradient is in test_launches.py."""
    scores = np.log(rng.dirichlet([1, 1, 1], (2, 150))).astype(np.float32)
    texts = ["abba", "", "ab" * 35]
    lines = np.array([[3, 9, 0, 4], [20, 5, 4, 0], [150, 150, 4, 70], [0, 0, 0, 0]])
    labels = np.array([" ab".index(letter) for letter in "".join(texts)])
    shapes = (2, 300, 301), 4, scores.shape
    trellises, losses, gradient = (gpu.put(np.full(shape, np.nan, np.float32)) for shape in shapes)
    arrays = *map(gpu.put, (scores, lines, labels)), trellises, losses, gradient
    views = list(map(cuda.view, arrays))
    cuda.kernels().ctc_loss(*views, views[0].launch())

    decoder, inside = hwrc.Decoder("ab", kind="log_probs"), np.zeros(300)
    expected = []
    for (first, frames, _, _), text in zip(lines, texts, strict=False):
        expected.append(
            -decoder.align(scores.reshape(300, 3)[first : first + frames], text).log_prob
        )
        inside[first : first + frames] = 1
    np.testing.assert_allclose(gpu.get(losses), [*expected, 0], rtol=1e-4)
    # Every path goes through one score of each frame.
    np.testing.assert_allclose(-gpu.get(gradient).sum(2).ravel(), inside, atol=1e-3)


# There is a size on each side of every limit between the kernel's ways of dividing its work.
@pytest.mark.parametrize("hidden", [16, 80, 96, 112, 128, 144, 256, 272])
def test_lstm(gpu, rng, hidden):
    """Against the CPU's kernel, whose tanh is right to 1e-4, and against the definition."""
    frames, rows = 7, 5 if hidden in (16, 144) else 2
    keep = np.ones((frames, rows), np.float32)
    keep[2, 0] = keep[4] = keep[5:, -1] = 0
    inputs = rng.normal(0, 2, (frames, rows, 8 * hidden)).astype(np.float32)
    weights = rng.normal(0, 1.5 / hidden**0.5, (2, 4 * hidden, hidden)).astype(np.float32)
    d_states = rng.standard_normal((frames, rows, 2 * hidden), np.float32)

    def on_cpu(gates, cells, states, matrices, backwards):
        panels = matrices.reshape(2, -1, matrices.shape[2] // 16, 16).swapaxes(1, 2).copy()
        _core.recur(gates, cells, states, keep, panels, backwards, 1)

    def on_gpu(gates, cells, states, matrices, backwards):
        arrays = gates, cells, states, gpu.put(keep), gpu.put(matrices.copy())
        views = [None if array is None else cuda.view(array) for array in arrays]
        cuda.kernels().lstm(*views, backwards, views[0].launch())

    def both_passes(run, put, get):
        gates, cells, states = put(inputs.copy()), put(np.nan * d_states), put(np.nan * d_states)
        run(gates, cells, states, weights.swapaxes(1, 2), False)
        run(gates, cells, put(d_states.copy()), weights, True)
        return get(states), get(gates)

    states, d_inputs = both_passes(on_gpu, gpu.put, gpu.get)
    cpu_states, cpu_d_inputs = both_passes(on_cpu, np.asarray, np.asarray)
    np.testing.assert_allclose(states, cpu_states, atol=5e-4)
    np.testing.assert_allclose(d_inputs, cpu_d_inputs, atol=2e-3)

    direction = rng.standard_normal(inputs.shape)
    stepped = (inputs + 1e-20j * direction).reshape(frames, rows, 2, -1)
    exact = lstm_states(stepped, keep, weights).reshape(states.shape)
    np.testing.assert_allclose(states, exact.real, atol=1e-5)
    slope = 1e20 * (exact.imag * d_states).sum()
    assert (d_inputs * direction).sum() == pytest.approx(slope, abs=1e-3)

    gates, without_gradient = gpu.put(inputs.copy()), gpu.put(np.nan * d_states)
    on_gpu(gates, None, without_gradient, weights.swapaxes(1, 2), False)
    np.testing.assert_array_equal(gpu.get(without_gradient), states)
    np.testing.assert_array_equal(gpu.get(gates), inputs)


# A Turing GPU has room for one slice of the weights, and an H100 for six.
@pytest.mark.parametrize(("rows", "shared_bytes"), [(5, 0), (1, 64 * 1024)])
def test_lstm_on_tensor_cores(gpu, rng, rows, shared_bytes):
    """Against the float32 kernel with the same weights, so only the vectors' rounding differs."""
    if hasattr(gpu, "state"):
        gpu.state.most_shared_bytes = shared_bytes
    frames, hidden = 5, 256
    keep = np.ones((frames, rows), np.float32)
    keep[2, 0] = 0
    inputs = rng.normal(0, 2, (frames, rows, 8 * hidden)).astype(np.float32)
    weights = rng.normal(0, 0.1, (2, 4 * hidden, hidden)).astype(np.float16)
    d_states = rng.standard_normal((frames, rows, 2 * hidden), np.float32)

    def tiled(matrices):
        parts = matrices.reshape(2, -1, 4, 2, 2, matrices.shape[2] // 16, 8, 2)
        return np.einsum("ditpejgo->dijgtpoe", parts).copy()

    def both_passes(lay_out):
        gates, cells, states = (gpu.put(a.copy()) for a in (inputs, *[np.nan * d_states] * 2))
        for out, matrices in (states, weights.swapaxes(1, 2)), (gpu.put(d_states), weights):
            arrays = gates, cells, out, gpu.put(keep), gpu.put(lay_out(matrices))
            views = list(map(cuda.view, arrays))
            cuda.kernels().lstm(*views, out is not states, views[0].launch())
        return gpu.get(states), gpu.get(gates)

    exact = both_passes(lambda matrices: matrices.astype(np.float32, order="C"))
    for found, expected in zip(both_passes(tiled), exact, strict=True):
        np.testing.assert_allclose(found, expected, atol=2e-3)
