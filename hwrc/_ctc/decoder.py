"""The CTC decoder."""

import os
import re
import unicodedata
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from hwrc import _core
from hwrc._arrays.checks import native_threads, one_of, whole_number
from hwrc._ctc.batch import Batch, to_batch
from hwrc._ctc.hypothesis import Hypothesis, WordSpan
from hwrc._ctc.language_models import NgramModel, WordBigram
from hwrc._ctc.lexicon import Lexicon, NormalForm
from hwrc._ctc.on_device import GREEDY, DeviceSearch
from hwrc._ctc.stored import StoredAsArguments
from hwrc._files.atomic import StrPath

Layout = Literal["BTC", "TBC", "BCT"]
DEFAULT_BOOST = 5.0


class Decoder(StoredAsArguments):
    """Prefix beam search that sums over alignments. Threads may share one, and it pickles.

    alphabet: a string, or a list of the tokens other than the blank, in column order.
    blank: its column; -1 for the last.
    lexicon: a Lexicon, a collection of words, or the path of a word list.
    lm: an NgramModel, a WordBigram, or the path of an ARPA file.
    pattern: a regular expression that the whole text must match.
    boost: words or phrases to favour, or a mapping from them to their bonuses in nats.
    kind: "logits", "log_probs" or "probs". By default it is told from each sequence.
    prune: also drop prefixes far behind the best. False leaves the beam width as the only limit.
    threads: over the sequences of a batch. By default, every core.
    """

    def __init__(
        self,
        alphabet: str | Iterable[str],
        *,
        blank: int = 0,
        beam_width: int = 25,
        lexicon: Lexicon | Iterable[str] | StrPath | None = None,
        lm: NgramModel | WordBigram | StrPath | None = None,
        pattern: str | re.Pattern[str] | None = None,
        boost: Iterable[str] | Mapping[str, float] | None = None,
        kind: Literal["logits", "log_probs", "probs"] | None = None,
        prune: bool = True,
        threads: int | None = None,
    ) -> None:
        tokens = list(alphabet)
        if not all(isinstance(token, str) for token in tokens):
            raise ValueError("alphabet: its tokens must be strings")
        one_of("kind", kind, (None, "logits", "log_probs", "probs"))
        if isinstance(lexicon, str | os.PathLike):
            lexicon = Lexicon.from_file(lexicon)
        elif lexicon is not None and not isinstance(lexicon, Lexicon):
            lexicon = Lexicon(lexicon)
        if isinstance(lm, str | os.PathLike):
            lm = NgramModel(lm)
        if not isinstance(lm, NgramModel | WordBigram | None):
            raise ValueError(f"lm must be an NgramModel, a WordBigram or a path, not {lm!r}")
        if isinstance(pattern, re.Pattern):
            if pattern.flags & ~re.UNICODE:
                raise ValueError("pattern: flags are not supported")
            pattern = pattern.pattern
        if boost is not None and not isinstance(boost, Mapping):
            boost = dict.fromkeys([boost] if isinstance(boost, str) else boost, DEFAULT_BOOST)
        self._restore(
            {
                "alphabet": tokens,
                "blank": whole_number("blank", blank, -1, len(tokens)),
                "beam_width": whole_number("beam_width", beam_width, 1),
                "lexicon": lexicon,
                "lm": lm,
                "pattern": pattern,
                "boost": dict(boost or {}),
                "kind": kind,
                "prune": bool(prune),
                "threads": threads,
            }
        )
        self._report_unspellable()

    def decode(self, scores: Any, lengths: Any = None, *, layout: Layout = "BTC") -> Any:
        """The best text of each sequence: a list of str, or one for [T, C] scores.

        The text is empty if the constraints allow none.
        """
        return self._texts(self._batch(scores, lengths, layout), greedy=False)

    def greedy(self, scores: Any, lengths: Any = None, *, layout: Layout = "BTC") -> Any:
        """As `decode`, but the text of the best single path, with no constraints."""
        return self._texts(self._batch(scores, lengths, layout), greedy=True)

    def search(
        self, scores: Any, lengths: Any = None, *, layout: Layout = "BTC", nbest: int = 1
    ) -> Any:
        """Up to `nbest` Hypothesis for each sequence, best first: lists, or one for [T, C]."""
        batch = self._batch(scores, lengths, layout)
        results = self._hypotheses(batch, whole_number("nbest", nbest, 1))
        return results[0] if batch.single else results

    def align(self, scores: Any, text: str) -> Hypothesis:
        """The exact probability of `text` given [T, C] scores, and its best alignment."""
        batch = self._batch(scores, None, "BTC")
        if not batch.single:
            raise ValueError("align takes one sequence: scores must be [T, C]")
        text = unicodedata.normalize(self._form, text)
        return self._hypothesis(self._native.align(batch.on_host(), self._kind, text))

    def correct(self, text: str, max_distance: int = 2) -> str:
        """`text` with each unknown word replaced by the lexicon's nearest, if one is that near."""
        text = unicodedata.normalize(self._form, text)
        return self._native.correct(text, whole_number("max_distance", max_distance, 0))

    _open_ended = False

    def _restore(self, arguments: dict[str, Any]) -> None:
        self._arguments = arguments
        tokens, lexicon, lm = arguments["alphabet"], arguments["lexicon"], arguments["lm"]
        blank = arguments["blank"] % (len(tokens) + 1)
        self._tokens = [*tokens[:blank], "", *tokens[blank:]]
        self._threads = native_threads(arguments["threads"])
        self._kind = _core.ScoreKind.__members__[arguments["kind"] or "infer"]

        # Words are spelt as the alphabet spells them: some models have accents as tokens.
        characters = set("".join(tokens))
        composed = not all(unicodedata.is_normalized("NFD", c) for c in characters)
        marks = any(map(unicodedata.combining, characters))
        self._form: NormalForm = "NFD" if marks and not composed else "NFC"

        pattern = arguments["pattern"] and unicodedata.normalize(self._form, arguments["pattern"])
        options = _core.Options(
            blank, arguments["beam_width"], arguments["prune"], pattern, self._open_ended
        )
        if isinstance(lm, WordBigram):
            lm._configure(options, self._form, lexicon is not None and not self._open_ended)
            lexicon = lexicon or lm._lexicon()
        elif lm is not None:
            lm._configure(options)
        if lexicon is not None:
            lexicon._configure(options, characters, self._form)
        for text, bonus in arguments["boost"].items():
            options.add_boost(unicodedata.normalize(self._form, text), bonus)
        self._lexicon: Lexicon | None = lexicon
        self._native = _core.Decoder(tokens, options)
        self._device = DeviceSearch(self._native, arguments["beam_width"], self._kind)

    def _report_unspellable(self) -> None:
        count, example = self._native.unspellable() if self._lexicon else (0, "")
        if count:
            warnings.warn(
                f"{count} of the lexicon's {len(self._lexicon or ())} words are left out, since "
                f"the alphabet cannot spell them; the first is '{example}'",
                stacklevel=3,
            )

    def _batch(self, scores: Any, lengths: Any, layout: str) -> Batch:
        return to_batch(scores, lengths, layout, len(self._tokens))

    def _texts(self, batch: Batch, greedy: bool) -> Any:
        if found := self._device.paths(batch, GREEDY if greedy else 1):
            labels = [paths[0].labels if paths else [] for paths in found]
            texts = ["".join(map(self._tokens.__getitem__, row)) for row in labels]
        else:
            scores = batch.on_host()
            texts = self._native.texts(scores, batch.lengths, self._kind, self._threads, greedy)
        return texts[0] if batch.single else texts

    def _hypotheses(self, batch: Batch, nbest: int) -> list[list[Hypothesis]]:
        found = self._device.paths(batch, nbest)
        arguments = batch.on_host(), batch.lengths, self._kind, self._threads
        # A GPU finds the labels. Their spans and confidences are made here.
        rows = (
            self._native.describe(*arguments, found)
            if found
            else self._native.hypotheses(*arguments, nbest)
        )
        return [[self._hypothesis(fields) for fields in row] for row in rows]

    def _hypothesis(self, fields: tuple[Any, ...]) -> Hypothesis:
        text, labels, log_prob, score, spans, confidences, words = fields
        return Hypothesis(
            text, labels, log_prob, score, spans, confidences, tuple(map(WordSpan._make, words))
        )
