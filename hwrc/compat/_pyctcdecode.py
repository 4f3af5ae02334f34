"""A drop-in for pyctcdecode 0.5. src_cpp/ctc/compat/pyctcdecode_search.h has its rules."""

import functools
import re
import warnings
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any, Self

from hwrc import _core
from hwrc._ctc.batch import to_batch
from hwrc._ctc.language_models import (
    NgramModel,
    is_binary,
    native_model,
    vocabulary_of,
    warn_if_case_differs,
)
from hwrc._files.atomic import StrPath
from hwrc._runtime.checks import check_format
from hwrc._runtime.threads import ordered_map
from hwrc.compat._pyctcdecode_folders import Folder, read_folder, write_folder
from hwrc.compat._refusals import refuse_unless_default

_WORD_START, _UNKNOWN = "▁", "⁇"

Words = list[tuple[str, tuple[int, int]]]  # Each has its frames.
# It is the text, no state of a language model, the words, and the two scores.
Beam = tuple[str, None, Words, float, float]


def build_ctcdecoder(
    labels: Sequence[str],
    kenlm_model_path: StrPath | None = None,
    unigrams: Collection[str] | None = None,
    alpha: float = 0.5,
    beta: float = 1.5,
    unk_score_offset: float = -10.0,
    lm_score_boundary: bool = True,
) -> "BeamSearchDecoderCTC":
    """Builds a decoder as pyctcdecode's function of this name does, with the same arguments.

    Args:
        labels: The network's tokens, in the order of its columns.
        kenlm_model_path: An ARPA file, or one of KenLM's binary files.
        unigrams: The known words. By default they are those of an ARPA file.
        alpha, beta: The model's weight, and the bonus for each word.
        unk_score_offset: What is added to an unknown word's log10 probability.
        lm_score_boundary: Whether the model sees the start and the end of the sentence.

    Raises:
        OSError: The model cannot be opened.
        ValueError: It is damaged, or several labels stand for the blank.

    Example:
        >>> hwrc.compat.build_ctcdecoder(["", "a", " "]).decode([[0, 9, 0], [0, 0, 9], [0, 9, 0]])
        'a a'
    """
    model = None if kenlm_model_path is None else Path(kenlm_model_path)
    known = None if unigrams is None else list(unigrams)
    weights = alpha, beta, unk_score_offset, lm_score_boundary
    return BeamSearchDecoderCTC._of(Folder(*_alphabet(list(labels)), model, known, weights))


class BeamSearchDecoderCTC:
    """A drop-in for pyctcdecode's class. `build_ctcdecoder` and `load_from_dir` make one.

    Its methods take the original's arguments. They raise ValueError for scores that are not valid.
    """

    _lm: NgramModel | None
    _parts: Folder

    @classmethod
    def _of(cls, parts: Folder) -> Self:
        self = cls()
        self._lm = None if parts.model is None else NgramModel(parts.model, unit="word")
        known = set(vocabulary_of(self._lm) if self._lm else ()) - {"<unk>"}
        if parts.unigrams is not None:
            known.intersection_update(parts.unigrams)
        elif self._lm and is_binary(self._lm):
            known.clear()  # The original can list the words of an ARPA file only.
            warnings.warn(
                f"{parts.model}: with a binary model and no `unigrams`, every unfinished word is "
                "scored as unknown, as in pyctcdecode, which makes the text worse",
                stacklevel=3,
            )
        if self._lm:
            warn_if_case_differs(self._lm, set("".join(parts.labels)))
        self._parts = parts._replace(
            unigrams=sorted(known), weights=parts.weights or (0, 0, 0, True)
        )
        return self

    @functools.cached_property
    def _search(self) -> _core.WordSearch:
        labels, subwords, _, unigrams, _ = self._parts
        return _core.WordSearch(
            labels, subwords, native_model(self._lm) if self._lm else None, unigrams
        )

    def __getstate__(self) -> dict[str, Any]:
        return {"format": 2, "parts": tuple(self._parts), "lm": self._lm}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "format" not in state:  # Releases up to 0.5 pickled their attributes.
            space, labels, given = state["_space"], list(state["_tokens"]), state["_weights"]
            labels.insert(state["_blank"], "")
            labels = [" " if label == space != _WORD_START else label for label in labels]
            weights = given["alpha"], given["beta"], given["unknown"], True
            parts = labels, space == _WORD_START, None, sorted(state["_words"]), weights
            state = {"format": 2, "parts": parts, "lm": state["_lm"]}
        check_format("this pickled decoder", state["format"], 2)
        self._parts, self._lm = Folder(*state["parts"]), state["lm"]

    def reset_params(
        self,
        alpha: float | None = None,
        beta: float | None = None,
        unk_score_offset: float | None = None,
        lm_score_boundary: bool | None = None,
    ) -> None:
        """Changes those of `build_ctcdecoder`'s weights that are given."""
        given = zip(
            (alpha, beta, unk_score_offset, lm_score_boundary), self._parts.weights, strict=True
        )
        self._parts = self._parts._replace(
            weights=tuple(old if new is None else new for new, old in given)
        )

    def decode_beams(
        self,
        logits: Any,
        beam_width: int = 100,
        beam_prune_logp: float = -10.0,
        token_min_logp: float = -5.0,
        prune_history: bool = False,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = 10.0,
        lm_start_state: None = None,
    ) -> list[Beam]:
        """Takes [frames, classes] scores, and returns the final beams, best first.

        Each is its text, None, its words with their frames, the network's score and the total.
        """
        refuse_unless_default({"lm_start_state": lm_start_state}, {"lm_start_state": None})
        batch = to_batch(logits, None, "BTC", len(self._parts.labels))
        if not batch.single:
            raise ValueError(f"logits must be (time, vocabulary), not {list(batch.scores.shape)}")
        words = [word for phrase in hotwords or () for word in phrase.split()]
        pruning = beam_width, beam_prune_logp, token_min_logp, prune_history
        options = _core.WordSearchOptions(*pruning, words, hotword_weight, *self._parts.weights)
        return [
            (
                " ".join(" ".join(text for text, _ in found).split()),
                None,
                list(found),
                log_prob,
                score,
            )
            for found, log_prob, score in self._search.search(batch.on_host(), options)
        ]

    def decode(
        self,
        logits: Any,
        beam_width: int = 100,
        beam_prune_logp: float = -10.0,
        token_min_logp: float = -5.0,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = 10.0,
        lm_start_state: None = None,
        *,
        prune_history: bool = False,
    ) -> str:
        """Returns the best beam's text. It always prunes histories, as the original does."""
        pruning = beam_width, beam_prune_logp, token_min_logp, True
        return self.decode_beams(logits, *pruning, hotwords, hotword_weight, lm_start_state)[0][0]

    def decode_batch(
        self, pool: Any, logits_list: Iterable[Any], *options: Any, **named: Any
    ) -> list[str]:
        """Calls `decode` for each sequence. If `pool` is not None, threads do so in its place."""
        return list(_mapped(self.decode, pool, logits_list, options, named))

    def decode_beams_batch(
        self, pool: Any, logits_list: Iterable[Any], *options: Any, **named: Any
    ) -> list[list[tuple[str, Words, float, float]]]:
        """Calls `decode_beams` for each sequence, and leaves the None out of each beam."""
        found = _mapped(self.decode_beams, pool, logits_list, options, named)
        return [[(text, words, *scores) for text, _, words, *scores in beams] for beams in found]

    def cleanup(self) -> None:
        """Frees the compiled search. Unlike the original's, nothing outlives the decoder anyway."""
        vars(self).pop("_search", None)

    def save_to_dir(self, filepath: StrPath) -> None:
        """Writes the decoder and its model as a folder that pyctcdecode can load too."""
        write_folder(Path(filepath), self._parts, self._lm)

    @classmethod
    def load_from_dir(cls, filepath: StrPath, unigram_encoding: str | None = None) -> Self:
        """Loads a folder that pyctcdecode wrote, such as a speech model's from Hugging Face."""
        return cls._of(read_folder(Path(filepath), unigram_encoding))


def _mapped(
    decode: Any, pool: Any, logits: Iterable[Any], options: Any, named: dict[str, Any]
) -> Iterable[Any]:
    if named.get("hotwords") is not None:
        named["hotwords"] = list(named["hotwords"])  # An iterator would serve only the first.
    return ordered_map(lambda each: decode(each, *options, **named), logits, None if pool else 1)


def _alphabet(labels: list[str]) -> tuple[list[str], bool]:
    """By pyctcdecode's rules: the labels, with the blank's empty, and whether they are subwords."""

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
    labels = [" " if label == "|" == space else label for label in labels]
    return [*labels[:blank], "", *labels[blank + 1 :]], subwords
