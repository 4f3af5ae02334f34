"""A drop-in for torchaudio's `ctc_decoder`.

src_cpp/ctc/compat/flashlight_search.h has its rules.
"""

import math
import os
import sys
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hwrc import _core
from hwrc._ctc.batch import to_batch
from hwrc._ctc.language_models import NgramModel, native_model, vocabulary_of, warn_if_case_differs
from hwrc._ctc.pickling import from_state, to_state
from hwrc._files.atomic import StrPath
from hwrc._files.text import as_utf8, read_bytes
from hwrc._runtime.checks import naming
from hwrc._runtime.threads import worker_count
from hwrc.compat._refusals import refuse_unless_default
from hwrc.compat._torchaudio_pickles import migrated

_SPACES_OF_MODELS = ("<space>", "<sp>", "▁", "|")
_NO_PATH: "_core.LexiconPath" = ([], [], -math.inf, [])


class CTCHypothesis(NamedTuple):
    tokens: Any  # This is a tensor if torch is loaded, and otherwise an array.
    words: list[str]  # It is empty without a lexicon.
    score: float
    timesteps: Any  # These are the frames in which the tokens start.


def ctc_decoder(
    lexicon: StrPath | None,
    tokens: StrPath | Sequence[str],
    lm: StrPath | None = None,
    *,
    lm_dict: StrPath | None = None,
    nbest: int = 1,
    beam_size: int = 50,
    beam_size_token: int | None = None,
    beam_threshold: float | None = 50,
    lm_weight: float = 2,
    word_score: float = 0,
    unk_score: float = -math.inf,
    sil_score: float | None = 0,
    log_add: bool = False,
    blank_token: str = "-",
    sil_token: str = "|",
    unk_word: str = "<unk>",
    **others: Any,
) -> "CTCDecoder":
    """Builds a decoder as `torchaudio.models.decoder.ctc_decoder` does, with the same arguments.

    Args:
        lexicon: A file with a word and its tokens on each line, or None to allow any text.
        tokens: The network's tokens in the order of its columns, or a file with one on each line.
        lm: An ARPA file, or one of KenLM's binary files.

    Returns:
        A decoder. Call it with [batch, frames, tokens] scores to get each sequence's hypotheses.

    Raises:
        ValueError: A file is not valid, or names a token that is not among `tokens`.

    Example:
        >>> decoder = hwrc.compat.ctc_decoder(None, ["-", "|", "a"])
        >>> (best,), = decoder([[[0.1, 0.0, 0.9], [0.8, 0.1, 0.1]]])
        >>> decoder.idxs_to_tokens(best.tokens)
        ['a']
    """
    refuse_unless_default(others, {})
    if not isinstance(lm, str | os.PathLike | None):
        raise ValueError("lm: a CTCDecoderLM is not supported; give an ARPA or KenLM file")
    # A line of the file may have several names for one column.
    rows = _rows(tokens) if isinstance(tokens, str | os.PathLike) else [[name] for name in tokens]
    names = [row[0] for row in rows]
    columns = {alias: column for column, row in enumerate(rows) for alias in row}
    for argument, name in (("blank_token", blank_token), ("sil_token", sil_token)):
        if name not in columns:
            raise ValueError(f"{argument}: the tokens have no '{name}'")
    if lexicon:
        words, entries = _read_lexicon(lexicon, columns, unk_word)
    else:
        words, entries = [row[0] for row in _rows(lm_dict)] if lm_dict else names, []
        if len(words) < len(names):
            raise ValueError(f"{lm_dict}: it names {len(words)} of the {len(names)} tokens")
        words = words[: len(names)]
    model = None if lm is None else NgramModel(lm)
    if model:
        warn_if_case_differs(model, set("".join(words)))
    options = (
        len(names),
        columns[blank_token],
        columns[sil_token],
        beam_size,
        beam_size_token or len(names),
        50 if beam_threshold is None else beam_threshold,
        lm_weight,
        word_score,
        unk_score,
        sil_score or 0,
        log_add,
    )
    return CTCDecoder(names, words, entries, model, options, nbest)


class CTCDecoder:
    """`ctc_decoder` makes one. Its methods are those of torchaudio's class of this name."""

    _run: Any = None
    _final: Sequence[CTCHypothesis] = ()

    def __init__(
        self,
        names: list[str],
        words: list[str],
        entries: list[tuple[int, list[int]]],
        lm: NgramModel | None,
        options: tuple[Any, ...],
        nbest: int,
    ) -> None:
        self._names, self._words, self.nbest = names, words, nbest
        self._arguments = {"entries": entries, "lm": lm, "options": options}
        _, _, silence, *_ = options
        self._search = _core.LexiconSearch(
            _core.LexiconSearchOptions(*options),
            native_model(lm) if lm else None,
            _as_the_model_writes(words, set(vocabulary_of(lm)), names[silence]) if lm else words,
            entries,
        )

    def __getstate__(self) -> dict[str, Any]:
        own = {"names": self._names, "words": self._words, "nbest": self.nbest}
        return to_state(self._arguments | own)

    def __setstate__(self, state: dict[str, Any]) -> None:
        arguments = from_state(state, "CTCDecoder") if "format" in state else migrated(state)
        type(self).__init__(self, **arguments)

    def __call__(self, emissions: Any, lengths: Any = None) -> list[list[CTCHypothesis]]:
        """Takes [batch, frames, tokens] scores, and returns each sequence's best hypotheses."""
        if np.ndim(emissions) != 3:
            raise ValueError(f"emissions must be 3D, not {list(np.shape(emissions))}")
        batch = to_batch(emissions, lengths, "BTC", len(self._names))
        found = self._search.search(batch.on_host(), batch.lengths, worker_count(None), self.nbest)
        return list(map(self._hypotheses, found))

    def decode_begin(self) -> None:
        self._run, self._final = _core.LexiconRun(self._search), []

    def decode_step(self, emissions: Any) -> None:
        """Takes the next [frames, tokens] scores."""
        if np.ndim(emissions) != 2:
            raise ValueError(f"emissions must be 2D, not {list(np.shape(emissions))}")
        self._begun().feed(to_batch(emissions, None, "BTC", len(self._names)).on_host())

    def decode_end(self) -> None:
        self._final = self._hypotheses(self._begun().results(self.nbest))

    def get_final_hypothesis(self) -> list[CTCHypothesis]:
        return list(self._final)

    def idxs_to_tokens(self, idxs: Any) -> list[str]:
        return [self._names[int(index)] for index in idxs]

    def _begun(self) -> Any:
        if self._run is None:
            raise ValueError("decode_begin must come first")
        return self._run

    def _hypotheses(self, paths: Sequence[Any]) -> list[CTCHypothesis]:
        as_given = sys.modules["torch"].from_numpy if "torch" in sys.modules else np.asarray
        return [
            CTCHypothesis(
                as_given(np.array(tokens, np.int64)),
                [self._words[word] for word in words],
                score,
                as_given(np.array(frames, np.int32)),
            )
            for tokens, words, score, frames in paths or [_NO_PATH]
        ]


def _rows(path: StrPath) -> list[list[str]]:
    """Only spaces and tabs part fields: any other white space may be a token."""
    with naming(path):
        lines = as_utf8(read_bytes(path)).split(b"\n")
    return [[field.decode() for field in line.split()] for line in lines if line.strip()]


def _read_lexicon(
    path: StrPath, columns: dict[str, int], unk_word: str
) -> tuple[list[str], list[tuple[int, list[int]]]]:
    """Returns the words, with the unknown word last, and each entry's word and tokens."""
    numbers: dict[str, int] = {}
    entries = []
    for word, *spelling in _rows(path):
        if word == unk_word and not (spelling and columns.keys() >= set(spelling)):
            continue
        if not spelling:
            raise ValueError(f"lexicon: {path} gives no tokens for '{word}'")
        for token in spelling:
            if token not in columns:
                raise ValueError(
                    f"lexicon: {path} spells '{word}' with '{token}', which is no token"
                )
        entries.append((numbers.setdefault(word, len(numbers)), [columns[t] for t in spelling]))
    if not entries:
        raise ValueError(f"lexicon: {path} has no words")
    return [*numbers, unk_word], entries


def _as_the_model_writes(words: list[str], known: set[str], silence: str) -> list[str]:
    """The model may compose accents differently, and have another name for the space."""

    def name(word: str) -> str:
        if word in known:
            return word
        forms = unicodedata.normalize("NFC", word), unicodedata.normalize("NFD", word)
        others = _SPACES_OF_MODELS if word == silence else forms
        return next((other for other in others if other in known), word)

    return list(map(name, words))
