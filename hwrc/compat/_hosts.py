"""Adapters for recognition systems. Each takes the host's own alphabet, and any option of
`hwrc.Decoder` as a keyword."""

import dataclasses
import sys
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from hwrc._ctc.decoder import HostDecoder, Layout
from hwrc._ctc.hypothesis import Hypothesis
from hwrc._ctc.stream import NO_TEXT
from hwrc._runtime.host import to_numpy

_PRIVATE_USE = 0xF0000


class _Adapter:
    _reversed_tokens: list[str] | None = None  # A backward search has one for each column.

    def __init__(self, tokens: Iterable[str | None], blank: int, options: dict[str, Any]) -> None:
        """Hosts' alphabets have gaps. Those columns get stand-in tokens, which spell nothing."""
        filled = [token or chr(_PRIVATE_USE + at) for at, token in enumerate(tokens)]
        self._spellings = dict.fromkeys(range(_PRIVATE_USE, _PRIVATE_USE + len(filled)), "")
        self._decoder = HostDecoder(filled, blank=blank, **options)
        if options.get("reverse"):
            self._reversed_tokens = [*filled, ""] if blank else ["", *filled]

    def _best(self, scores: Any, lengths: Any = None, layout: Layout = "BTC") -> list[Hypothesis]:
        found = self._decoder.search(scores, lengths, layout=layout)
        return [self._in_frame_order(row[0]) if row else NO_TEXT for row in found]

    def _in_frame_order(self, found: Hypothesis) -> Hypothesis:
        """Hosts put right-to-left text into reading order themselves."""
        if self._reversed_tokens is None:
            return found
        labels = found.labels[::-1]
        return dataclasses.replace(
            found,
            text="".join(self._reversed_tokens[label] for label in labels),
            labels=labels,
            spans=found.spans[::-1],
            confidences=found.confidences[::-1],
        )

    def _text(self, text: str) -> str:
        return text.translate(self._spellings)


class Kraken(_Adapter):
    """A decoder for kraken.

    Args:
        codec: The model's codec.
        options: The keyword arguments of `hwrc.Decoder`.

    Example:
        RecognitionInferenceConfig(decoder=Kraken(model.net.codec))
    """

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
    """A decoder for PyLaia.

    Args:
        syms: A SymbolsTable, or a dict from labels to symbols.
        space: The symbol that stands for a space.
        options: The keyword arguments of `hwrc.Decoder`.

    Example:
        Decode(decoder=PyLaia(syms), ...)
    """

    def __init__(self, syms: Any, *, space: str = "<space>", **options: Any) -> None:
        symbols = (syms[label] for label in range(1, len(syms)))
        super().__init__((" " if symbol == space else symbol for symbol in symbols), 0, options)

    def __call__(self, x: Any, **_: Any) -> dict[str, list[Any]]:
        """T x N x C logits, a PackedSequence, or a pair of logits and lengths."""
        lengths = None
        if hasattr(x, "batch_sizes"):
            x, lengths = sys.modules["torch"].nn.utils.rnn.pad_packed_sequence(x)
        elif isinstance(x, tuple):
            x, lengths = x
        best = self._best(x, lengths, "TBC")
        return {
            "hyp": [list(h.labels) for h in best],
            "prob-htr": [_mean(h.confidences) for h in best],
            "prob-htr-char": [list(h.confidences) for h in best],
        }


class DocTR(_Adapter):
    """A decoder for docTR's CTC models.

    Args:
        vocab: The model's characters.
        options: The keyword arguments of `hwrc.Decoder`.

    Example:
        model.postprocessor = DocTR(model.vocab)
    """

    def __init__(self, vocab: str, **options: Any) -> None:
        self.vocab = vocab
        super().__init__(vocab, -1, options)

    def __call__(self, logits: Any) -> list[tuple[str, float]]:
        """N x T x C logits -> each word, and docTR's measure of confidence in it."""
        scores = to_numpy(logits.float() if hasattr(logits, "float") else logits)
        best = zip(self._best(logits), scores, strict=True)
        return [(self._text(h.text), _least_sure_frame(h, frames)) for h, frames in best]


class EasyOCR(_Adapter):
    """A decoder for EasyOCR, which calls it only when it is given `decoder="beamsearch"`.

    Args:
        character: The converter's tokens, with the blank first.
        options: The keyword arguments of `hwrc.Decoder`.

    Example:
        reader.converter.decode_beamsearch = EasyOCR(reader.converter.character)
    """

    def __init__(self, character: Sequence[str], **options: Any) -> None:
        super().__init__(character[1:], 0, options)

    def __call__(self, mat: Any, beamWidth: int | None = None) -> list[str]:
        """B x T x C probabilities -> strings. The beam width is the one given at construction."""
        return [self._text(h.text) for h in self._best(mat)]


class RapidOCR(_Adapter):
    """A decoder for RapidOCR.

    Args:
        character: The recogniser's tokens, with the blank first.
        options: The keyword arguments of `hwrc.Decoder`.

    Example:
        recognizer.postprocess_op = RapidOCR(recognizer.postprocess_op.character)
    """

    def __init__(self, character: Sequence[str], **options: Any) -> None:
        self.character = character
        super().__init__(character[1:], 0, options)

    def __call__(
        self,
        preds: Any,
        return_word_box: bool = False,
        *,
        wh_ratio_list: Sequence[float] = (),
        max_wh_ratio: float = 1,
        **_: Any,
    ) -> tuple[Any, Any]:
        """B x T x C probabilities -> (text, mean confidence) pairs, and perhaps their words."""
        best = self._best(preds)
        lines = [(self._text(h.text), _mean(h.confidences)) for h in best]
        if not return_word_box:
            return lines, []
        from rapidocr.ch_ppocr_rec.utils import CTCLabelDecode

        words, frames = [], np.shape(preds)[1]
        for at, found in enumerate(best):
            starts = np.isin(np.arange(frames), [begin for begin, _ in found.spans])
            # It takes one character for each frame that is marked.
            text = "".join((self.character[label] or " ")[0] for label in found.labels)
            words.append(CTCLabelDecode.get_word_info(text, starts))
            share = wh_ratio_list[at] / max_wh_ratio if len(wh_ratio_list) else 1
            words[-1].line_txt_len, words[-1].confs = frames * share, list(found.confidences) or [0]
        return lines, words


class PaddleOCR(RapidOCR):
    """A decoder for PaddleOCR 3.

    Args:
        character: The predictor's tokens, with the blank first.
        options: The keyword arguments of `hwrc.Decoder`.

    Example:
        predictor.post_op = PaddleOCR(predictor.post_op.character)
    """

    def __call__(self, preds: Any, return_word_box: bool = False, **_: Any) -> tuple[Any, Any]:
        """The network's list of outputs -> the texts, and their mean confidences."""
        if return_word_box:
            raise ValueError("return_word_box is not supported: use Decoder.search's spans")
        pairs = super().__call__(preds[0])[0]
        return [text for text, _ in pairs], [confidence for _, confidence in pairs]


def _least_sure_frame(found: Hypothesis, logits: np.ndarray) -> float:
    """Along the text's alignment, blanks included. The blank is the last column."""
    if found is NO_TEXT:
        return 0.0
    columns = np.full(len(logits), -1)
    for label, (begin, end) in zip(found.labels, found.spans, strict=True):
        columns[begin:end] = label
    chosen = logits[np.arange(len(logits)), columns]
    return float(np.exp(chosen - np.logaddexp.reduce(logits, axis=1)).min(initial=1))


def _mean(values: Sequence[float]) -> float:
    return sum(values) / max(1, len(values))
