"""A drop-in for pyctcdecode 0.5."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from hwrc._ctc.decoder import Decoder, SpaceSeparatedDecoder
from hwrc._ctc.language_models import NgramModel, reweighted, vocabulary_of
from hwrc._ctc.lexicon import Lexicon
from hwrc._files.atomic import StrPath
from hwrc._threads import ordered_map
from hwrc.compat._refusals import refuse_unless_default

_WORD_START, _UNKNOWN = "▁", "⁇"
_BEAM_WIDTH, _HOTWORD_WEIGHT, _LISTED_NATS = 100, 10.0, 10.0
_UNSUPPORTED = {
    "beam_prune_logp": -_LISTED_NATS,
    "token_min_logp": -5.0,
    "prune_history": False,
    "lm_start_state": None,
}
_DECODERS_KEPT = 8

# The text, no state of a language model, each word and its frames, and the two scores.
Beam = tuple[str, None, list[tuple[str, tuple[int, int]]], float, float]


def build_ctcdecoder(
    labels: Sequence[str],
    kenlm_model_path: StrPath | None = None,
    unigrams: Collection[str] | None = None,
    alpha: float = 0.5,
    beta: float = 1.5,
    unk_score_offset: float = -10.0,
    lm_score_boundary: bool = True,
) -> "BeamSearchDecoderCTC":
    """As pyctcdecode's, with an ARPA file."""
    decoder = BeamSearchDecoderCTC(labels, kenlm_model_path, unigrams)
    decoder.reset_params(alpha, beta, unk_score_offset, lm_score_boundary)
    return decoder


class BeamSearchDecoderCTC:
    def __init__(
        self, labels: Sequence[str], arpa: StrPath | None, unigrams: Collection[str] | None
    ) -> None:
        self._tokens, self._blank, self._space = _alphabet(list(labels))
        self._letters = set("".join(self._tokens)) - {" ", self._space}
        self._lm = None if arpa is None else NgramModel(arpa, unit="word")
        known = set(vocabulary_of(self._lm) if self._lm else ())
        self._words = set(filter(self._letters.issuperset, known.intersection(unigrams or known)))
        self._weights: dict[str, float] = {}
        self._decoders: dict[tuple[Any, ...], Decoder] = {}

    def reset_params(
        self,
        alpha: float | None = None,
        beta: float | None = None,
        unk_score_offset: float | None = None,
        lm_score_boundary: bool | None = None,
    ) -> None:
        refuse_unless_default({"lm_score_boundary": lm_score_boundary}, {"lm_score_boundary": True})
        if unk_score_offset is not None and unk_score_offset > 0:
            raise ValueError(f"unk_score_offset={unk_score_offset} is not supported: it is above 0")
        given = {"alpha": alpha, "beta": beta, "unknown": unk_score_offset}
        self._weights |= {name: value for name, value in given.items() if value is not None}
        self._decoders = {}

    def decode(
        self,
        logits: Any,
        beam_width: int = _BEAM_WIDTH,
        *,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = _HOTWORD_WEIGHT,
        **others: Any,
    ) -> str:
        return self.decode_batch(
            None, [logits], beam_width, hotwords=hotwords, hotword_weight=hotword_weight, **others
        )[0]

    def decode_batch(
        self,
        pool: Any,
        logits_list: Iterable[Any],
        beam_width: int = _BEAM_WIDTH,
        *,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = _HOTWORD_WEIGHT,
        **others: Any,
    ) -> list[str]:
        """With a `pool`, threads do the work in its place."""
        refuse_unless_default(others, _UNSUPPORTED)
        decoder = self._decoder(beam_width, hotwords, hotword_weight)
        texts = ordered_map(decoder.decode, map(_matrix, logits_list), None if pool else 1)
        return [" ".join(text.split()) for text in texts]

    def decode_beams(
        self,
        logits: Any,
        beam_width: int = _BEAM_WIDTH,
        *,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = _HOTWORD_WEIGHT,
        **others: Any,
    ) -> list[Beam]:
        """Best first. Texts that differ only in their spaces or their tokens are one."""
        refuse_unless_default(others, _UNSUPPORTED)
        decoder = self._decoder(beam_width, hotwords, hotword_weight)
        beams: dict[str, Beam] = {}
        for found in decoder.search(_matrix(logits), nbest=beam_width):
            text = " ".join(found.text.split())
            words = [(word.text, word.span) for word in found.words]
            _, _, words, log_prob, score = beams.get(
                text, (text, None, words, -math.inf, -math.inf)
            )
            sums = np.logaddexp([log_prob, score], [found.log_prob, found.score]).tolist()
            beams[text] = text, None, words, sums[0], sums[1]
        ranked = sorted(beams.values(), key=lambda beam: -beam[4])
        return [beam for beam in ranked if beam[4] >= ranked[0][4] - _LISTED_NATS]

    def _decoder(self, beam_width: int, hotwords: Iterable[str] | None, weight: float) -> Decoder:
        words = frozenset(word for phrase in hotwords or () for word in phrase.split())
        key = beam_width, words, weight
        if (decoder := self._decoders.get(key)) is None:
            if len(self._decoders) >= _DECODERS_KEPT:
                self._decoders = {}
            boost = dict.fromkeys(filter(self._letters.issuperset, words), weight)
            decoder = self._decoders[key] = self._compile(beam_width, boost)
        return decoder

    def _compile(self, beam_width: int, boost: dict[str, float]) -> Decoder:
        options: dict[str, Any] = {}
        if self._lm:
            alpha = self._weights["alpha"]
            options["lm"] = reweighted(self._lm, alpha, self._weights["beta"])
            # The offset is in the model's own unit, log10, and is weighed with it.
            penalty = -self._weights["unknown"] * alpha * math.log(10)
            if self._words and penalty:
                options["lexicon"] = Lexicon(
                    self._words, word_chars=self._letters, oov_penalty=penalty
                )
                # Our boosts make their words known. A hotword is as unknown as any other.
                boost = {w: bonus - penalty * (w not in self._words) for w, bonus in boost.items()}
        return SpaceSeparatedDecoder(
            self._tokens,
            blank=self._blank,
            beam_width=beam_width,
            boost=boost,
            space=self._space,
            threads=1,
            **options,
        )


def _matrix(logits: Any) -> Any:
    if np.ndim(logits) != 2:
        raise ValueError(f"logits must be (time, vocabulary), not {list(np.shape(logits))}")
    return logits


def _alphabet(labels: list[str]) -> tuple[list[str], int, str | None]:
    """By pyctcdecode's rules: the tokens, the blank's column, and what stands for a space."""

    def is_mark(label: str, name: str) -> bool:
        return bool(re.fullmatch(rf"[<\[]{name}[>\]]", label, re.IGNORECASE))

    if any(label.startswith("##") for label in labels):  # Those that go on a word are marked.
        starts = (
            label and not is_mark(label, ".+") and label[0] != _WORD_START for label in labels
        )
        labels = [
            label[2:] if label.startswith("##") else _WORD_START * bool(start) + label
            for label, start in zip(labels, starts, strict=True)
        ]
    subwords = any(label.startswith(_WORD_START) for label in labels)
    space = _WORD_START if subwords else next((mark for mark in " |" if mark in labels), None)
    unknown = f"{_WORD_START}{_UNKNOWN}{_WORD_START}" if subwords else _UNKNOWN
    labels = [unknown if is_mark(label, "unk") else label for label in labels]

    blanks = [at for at, label in enumerate(labels) if not label or is_mark(label, "pad")]
    if not blanks and not subwords and "_" in labels:
        blanks = [labels.index("_")]
    if len(blanks) > 1:
        raise ValueError(f"labels: columns {blanks} all stand for the blank")
    blank = blanks[0] if blanks else len(labels)
    return labels[:blank] + labels[blank + 1 :], blank, space
