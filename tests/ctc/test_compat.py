"""The adapters, called as each host calls its decoder."""

import types

import numpy as np
import pytest
import torch
from samples import handwriting, read_matrix, spelling
from scipy.special import softmax

from hwrc import compat

# Two sequences over (blank, a, b, space): "ab a" and, in its first three frames, "b".
LOGITS = 9 * torch.eye(4)[torch.tensor([[1, 1, 2, 3, 0, 1], [0, 2, 2, 0, 0, 0]])]
SURE = pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "matrix", "corpus", "expected"),
    [
        ("test", 0, "a ba", "ba"),
        ("test", 0, None, "ba"),
        ("bentham", 2, None, "submitt both mental and corporeal, is far beyond any idea"),
    ],
)
def test_word_beam_search_gives_the_published_results(data, name, matrix, corpus, expected):
    folder = data / "ctc/wbs" / name
    text, chars, word_chars = (
        (folder / f"{n}.txt").read_bytes() for n in ("corpus", "chars", "wordChars")
    )
    scores = read_matrix(folder / f"mat_{matrix}.csv")
    probabilities = scores if name == "test" else softmax(scores, axis=1)
    search = compat.WordBeamSearch(25, "words", 0, corpus or text, chars, word_chars)
    assert [
        "".join(chars.decode()[i] for i in row) for row in search.compute(probabilities[:, None])
    ] == [expected]


@pytest.mark.parametrize("mode", ["Words", "NGrams", "NGramsForecast", "NGramsForecastAndSample"])
@pytest.mark.parametrize(("corpus", "labels"), [("abb aba", [0, 1]), ("abba b", [0, 1, 1, 0])])
def test_word_beam_search_leaves_or_completes_the_last_word(mode, corpus, labels):
    frames = softmax(9 * np.eye(4)[[0, 1]], axis=1)[:, None]
    assert compat.WordBeamSearch(10, mode, 0.01, corpus, "ab ", "ab").compute(frames) == [labels]


def test_kraken():
    codec = types.SimpleNamespace(l2c={(1,): "a", (3,): " ", (2, 1): "æ"}, max_label=3)
    found = compat.Kraken(codec)(LOGITS.softmax(2).mT, torch.tensor([6, 3]))
    assert found == [
        [(1, 0, 1, SURE), (2, 2, 2, SURE), (3, 3, 3, SURE), (1, 5, 5, SURE)],
        [(2, 1, 2, SURE)],
    ]


def test_pylaia():
    decode = compat.PyLaia({0: "<ctc>", 1: "a", 2: "b", 3: "<space>"}, lexicon=["ab", "a", "b"])
    found = decode(torch.nn.utils.rnn.pack_padded_sequence(LOGITS.transpose(0, 1), [6, 3]))
    assert found == {
        "hyp": [[1, 2, 3, 1], [2]],
        "prob-htr": [SURE] * 2,
        "prob-htr-char": [[SURE] * 4, [SURE]],
    }
    assert decode(LOGITS.transpose(0, 1))["hyp"] == found["hyp"]


def test_doctr():
    assert compat.DocTR("ab ")(LOGITS.roll(-1, 2)) == [("ab a", SURE), ("b", SURE)]


def test_doctrs_confidence_counts_blank_frames_as_its_own_does():
    logits = LOGITS.roll(-1, 2)
    logits[1, 4, 0] = 8
    expected = logits.softmax(2).amax(2).amin(1).tolist()
    assert [sure for _, sure in compat.DocTR("ab ")(logits)] == pytest.approx(expected, abs=1e-4)


def test_easyocr_with_exact_zeros_and_a_repeated_character():
    assert compat.EasyOCR(["[blank]", "a", "a", " "])((LOGITS / 9).numpy(), beamWidth=5) == [
        "aa a",
        "a",
    ]


def test_paddleocr():
    assert compat.PaddleOCR(["blank", *"ab "])([LOGITS.softmax(2).numpy()]) == (
        ["ab a", "b"],
        [SURE] * 2,
    )


@pytest.mark.slow
def test_the_real_rapidocr_model():
    import rapidocr

    image = np.asarray(handwriting("the letter came").convert("RGB"))

    engine = rapidocr.RapidOCR(params={"Global.use_det": False, "Global.use_cls": False})
    engine(image)  # Which loads the model.
    recogniser = engine.text_rec

    def read(**options):
        recogniser.postprocess_op = compat.RapidOCR(recogniser.postprocess_op.character, **options)
        return engine(image).txts[0]

    assert read() == "the letter came"
    assert read(lexicon=["the", "latter", "came"]) == "the latter came"


@pytest.mark.slow
def test_rapidocrs_word_boxes_are_its_own():
    from rapidocr.ch_ppocr_rec.utils import CTCLabelDecode

    scores = torch.tensor(spelling("-a-b- -c--a-", margin=20))[None].softmax(2).numpy()
    host, sizes = CTCLabelDecode(list("abc")), {"wh_ratio_list": [2.0], "max_wh_ratio": 4.0}
    ours, theirs = (
        decode(scores, True, **sizes)[1][0] for decode in (compat.RapidOCR(host.character), host)
    )
    assert (ours.words, ours.word_cols, ours.line_txt_len) == (
        theirs.words,
        theirs.word_cols,
        theirs.line_txt_len,
    )
