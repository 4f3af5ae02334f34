"""hwrc's decoder in the shape that other systems expect of theirs.

Each adapter takes the host's own alphabet, and any option of `hwrc.Decoder` as a keyword.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from hwrc._ctc.decoder import Decoder, Layout
from hwrc._ctc.hypothesis import Hypothesis
from hwrc._ctc.language_models import WordBigram

__all__ = ["DocTR", "EasyOCR", "Kraken", "PaddleOCR", "PyLaia", "RapidOCR", "WordBeamSearch"]

_NO_TEXT = Hypothesis("", (), -math.inf, -math.inf, (), (), ())
_PRIVATE_USE = 0xF0000


class _OpenEndedDecoder(Decoder):
    _open_ended = True


class WordBeamSearch:
    """A drop-in for the class of that name in CTCWordBeamSearch, as SimpleHTR calls it.

    As there, the last word is not scored, and is left unfinished unless only one word starts so.
    """

    def __init__(
        self,
        beam_width: int,
        lm_type: str,
        lm_smoothing: float,
        corpus: str | bytes,
        chars: str | bytes,
        word_chars: str | bytes,
    ) -> None:
        corpus, chars, word_chars = (
            text.decode() if isinstance(text, bytes) else text
            for text in (corpus, chars, word_chars)
        )
        bigram = WordBigram(corpus, mode=lm_type, smoothing=lm_smoothing)
        self._chars = chars
        self._decoder = _OpenEndedDecoder(
            chars, blank=-1, beam_width=beam_width, lexicon=bigram._lexicon(word_chars), lm=bigram
        )

    def compute(self, mat: Any) -> list[list[int]]:
        """T x B x (C + 1) scores, blank last -> each sequence's indices into `chars`."""
        if np.ndim(mat) != 3:
            raise ValueError(f"mat must be T x B x (C + 1), not {list(np.shape(mat))}")
        texts = self._decoder.decode(mat, layout="TBC")
        completed = (text + self._decoder._native.completion(text) for text in texts)
        return [list(map(self._chars.index, text)) for text in completed]


class _Adapter:
    def __init__(self, tokens: Iterable[str | None], blank: int, options: dict[str, Any]) -> None:
        """Hosts' alphabets have gaps and repeats. Those columns get stand-in tokens."""
        self._spellings: dict[int, str] = {}
        unique: dict[str, None] = {}
        for token in tokens:
            if not token or token in unique:
                stand_in = _PRIVATE_USE + len(self._spellings)
                self._spellings[stand_in], token = token or "", chr(stand_in)
            unique[token] = None
        self._decoder = Decoder(unique, blank=blank, **options)

    def _best(self, scores: Any, lengths: Any = None, layout: Layout = "BTC") -> list[Hypothesis]:
        return [
            row[0] if row else _NO_TEXT
            for row in self._decoder.search(scores, lengths, layout=layout)
        ]

    def _text(self, text: str) -> str:
        return text.translate(self._spellings)


class Kraken(_Adapter):
    """`RecognitionInferenceConfig(decoder=Kraken(model.codec))`."""

    def __init__(self, codec: Any, **options: Any) -> None:
        tokens = {labels[0]: text for labels, text in codec.l2c.items() if len(labels) == 1}
        super().__init__(map(tokens.get, range(1, codec.max_label + 1)), 0, options)

    def __call__(
        self, outputs: Any, seq_lens: Any = None
    ) -> list[list[tuple[int, int, int, float]]]:
        """N x C x W probabilities -> (label, first frame, last frame, confidence)s."""
        return [
            [
                (label, begin, end - 1, confidence)
                for label, (begin, end), confidence in zip(
                    h.labels, h.spans, h.confidences, strict=True
                )
            ]
            for h in self._best(outputs[None] if outputs.ndim == 2 else outputs, seq_lens, "BCT")
        ]


class PyLaia(_Adapter):
    """`Decode(decoder=PyLaia(syms), ...)`, with a SymbolsTable or a dict of symbols by label."""

    def __init__(self, syms: Any, *, space: str = "<space>", **options: Any) -> None:
        symbols = (syms[label] for label in range(1, len(syms)))
        super().__init__((" " if symbol == space else symbol for symbol in symbols), 0, options)

    def __call__(self, x: Any, **_: Any) -> dict[str, list[Any]]:
        """T x N x C logits, a PackedSequence, or a pair of logits and lengths."""
        lengths = None
        if hasattr(x, "batch_sizes"):
            from torch.nn.utils.rnn import pad_packed_sequence

            x, lengths = pad_packed_sequence(x)
        elif isinstance(x, tuple):
            x, lengths = x
        best = self._best(x, lengths, "TBC")
        return {
            "hyp": [list(h.labels) for h in best],
            "prob-htr": [_mean(h.confidences) for h in best],
            "prob-htr-char": [list(h.confidences) for h in best],
        }


class DocTR(_Adapter):
    """`model.postprocessor = DocTR(model.vocab)`, for docTR's CTC models."""

    def __init__(self, vocab: str, **options: Any) -> None:
        self.vocab = vocab
        super().__init__(vocab, -1, options)

    def __call__(self, logits: Any) -> list[tuple[str, float]]:
        """N x T x C logits -> each word, and its least sure character's confidence."""
        return [(self._text(h.text), min(h.confidences, default=0.0)) for h in self._best(logits)]


class EasyOCR(_Adapter):
    """`reader.converter.decode_beamsearch = EasyOCR(reader.converter.character)`."""

    def __init__(self, character: Sequence[str], **options: Any) -> None:
        super().__init__(character[1:], 0, options)

    def __call__(self, mat: Any, beamWidth: int | None = None) -> list[str]:
        """B x T x C probabilities -> strings. The beam width is the one given at construction."""
        return [self._text(text) for text in self._decoder.decode(mat)]


class RapidOCR(_Adapter):
    """`recognizer.postprocess_op = RapidOCR(recognizer.postprocess_op.character)`."""

    def __init__(self, character: Sequence[str], **options: Any) -> None:
        self.character = character
        super().__init__(character[1:], 0, options)

    def __call__(self, preds: Any, return_word_box: bool = False, **_: Any) -> tuple[Any, Any]:
        """B x T x C probabilities -> (text, mean confidence) pairs, and no word boxes."""
        if return_word_box:
            raise ValueError("return_word_box is not supported: use Decoder.search's spans")
        return [(self._text(h.text), _mean(h.confidences)) for h in self._best(preds)], []


class PaddleOCR(RapidOCR):
    """`predictor.post_op = PaddleOCR(predictor.post_op.character)`, for PaddleOCR 3."""

    def __call__(self, preds: Any, return_word_box: bool = False, **_: Any) -> tuple[Any, Any]:
        """The network's list of outputs -> the texts, and their mean confidences."""
        pairs = super().__call__(preds[0], return_word_box)[0]
        return [text for text, _ in pairs], [confidence for _, confidence in pairs]


def _mean(values: Sequence[float]) -> float:
    return sum(values) / max(1, len(values))
