"""The CTC decoder."""

import os
import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self

from hwrc._ctc import saved
from hwrc._ctc.batch import to_batch
from hwrc._ctc.compiling import CompatOptions, compile_search, lexicon_in
from hwrc._ctc.hypothesis import Hypothesis
from hwrc._ctc.language_models import NgramModel, WordBigram, warn_if_case_differs
from hwrc._ctc.lexicon import Lexicon
from hwrc._ctc.pickling import from_state, to_state
from hwrc._ctc.search import Search
from hwrc._ctc.stream import Stream, start_stream
from hwrc._files.atomic import StrPath, write_atomically
from hwrc._runtime.checks import one_of, whole_number

Layout = Literal["BTC", "TBC", "BCT"]
DEFAULT_BOOST = 5.0


class Decoder:
    """A CTC decoder: prefix beam search that sums over all the alignments of each text.

    Threads may share a decoder, and it can be pickled.

    Args:
        alphabet: A string, or a list of tokens, in the order of the columns and without the blank.
        blank: The blank's column. -1 is the last one.
        beam_width: How many prefixes are kept after each frame.
        lexicon: The allowed words: a `Lexicon`, a collection of words, or the path of a word list.
        lm: An `NgramModel`, a `WordBigram`, or the path of an ARPA or KenLM file.
        pattern: A regular expression that the whole text must match.
        boost: Words or phrases to favour, or a mapping from them to their bonuses in nats.
        kind: "logits", "log_probs" or "probs". By default it is inferred from each sequence.
        prune: Whether prefixes that are far behind the best are dropped, even if the beam has room.
        threads: How many threads share the sequences of a batch. By default, one for each core.
        space: What stands for a space, as a token such as "|" or inside subwords such as "▁the".
        reverse: Whether to read from the last frame to the first, for right-to-left writing.
        language: "en", "fr", "de", "es", "it", "pt" or "nl". That language's bundled dictionary and
            character model are used where no `lexicon` or `lm` is given. The dictionary needs
            pyspellchecker.

    Raises:
        ValueError: An argument or a file is not valid.
        OSError: A file cannot be opened.

    Example:
        >>> scores = [[0.1, 0.0, 0.9, 0.0], [0.1, 0.5, 0.0, 0.4]]
        >>> hwrc.Decoder("abc").decode(scores), hwrc.Decoder("abc", lexicon=["bc"]).decode(scores)
        ('ba', 'bc')
    """

    _compat_options = CompatOptions()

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
        space: str | None = None,
        reverse: bool = False,
        language: str | None = None,
    ) -> None:
        tokens = list(alphabet)
        if not all(isinstance(token, str) for token in tokens):
            raise ValueError("alphabet: its tokens must be strings")
        one_of("kind", kind, (None, "logits", "log_probs", "probs"))
        if language is not None:
            from hwrc._ctc.languages import parts_of

            lexicon, lm = parts_of(language, tokens, lexicon, lm)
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
        if space is not None and not any(space and space in token for token in tokens):
            raise ValueError(f"space: no token of the alphabet has {space!r} in it")
        self._arguments = {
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
            "space": space,
            "reverse": bool(reverse),
        }
        self._search = compile_search(self._arguments, self._compat_options)
        self._report_unspellable()
        if isinstance(lm, NgramModel) and language is None:
            warn_if_case_differs(lm, set("".join(tokens)))

    def decode(self, scores: Any, lengths: Any = None, *, layout: Layout = "BTC") -> Any:
        """Finds the best text of each sequence.

        Args:
            scores: Logits, log-probabilities or probabilities, in a numpy, torch or GPU array.
                One sequence is [frames, classes]. A batch has three axes.
            lengths: Each sequence's number of frames, if the batch is padded.
            layout: The order of a batch's axes: "BTC", "TBC" or "BCT", for batch, time and class.

        Returns:
            A list of strings, or one string for one sequence. A text is empty if the lexicon or the
            pattern allows none.

        Raises:
            ValueError: The scores hold a NaN, or their shape does not fit the alphabet or lengths.

        Example:
            >>> hwrc.Decoder("ab").decode([[[0, 9, 0], [0, 0, 9]], [[0, 0, 9], [0, 9, 0]]], [2, 1])
            ['ab', 'b']
        """
        batch = to_batch(scores, lengths, layout, self._search.classes)
        return batch.as_given(self._search.texts(batch, greedy=False))

    def greedy(self, scores: Any, lengths: Any = None, *, layout: Layout = "BTC") -> Any:
        """Takes each frame's likeliest class, and ignores the lexicon, models and pattern.

        Its arguments, result and errors are those of `decode`.

        Example:
            >>> hwrc.Decoder("ab").greedy([[0, 9, 0], [0, 9, 0], [9, 0, 0], [0, 9, 0]])
            'aa'
        """
        batch = to_batch(scores, lengths, layout, self._search.classes)
        return batch.as_given(self._search.texts(batch, greedy=True))

    def search(
        self, scores: Any, lengths: Any = None, *, layout: Layout = "BTC", nbest: int = 1
    ) -> Any:
        """Finds the best texts of each sequence, with their scores, frames and confidences.

        Args:
            scores, lengths, layout: As for `decode`.
            nbest: The most texts to return for each sequence.

        Returns:
            A list of `Hypothesis` for each sequence, best first, or one list for one sequence.

        Raises:
            ValueError: The scores are not valid, or `nbest` is below 1.

        Example:
            >>> [found.text for found in hwrc.Decoder("ab").search([[0.1, 0.6, 0.3]], nbest=2)]
            ['a', 'b']
        """
        batch = to_batch(scores, lengths, layout, self._search.classes)
        return batch.as_given(self._search.hypotheses(batch, whole_number("nbest", nbest, 1)))

    def stream(self) -> Stream:
        """Starts a search over frames that arrive a few at a time. It finds the same text.

        Raises:
            ValueError: The decoder reads in reverse.
        """
        return start_stream(self._search)

    def align(self, scores: Any, text: str) -> Hypothesis:
        """Finds where each character of a known text lies, and the text's exact probability.

        Args:
            scores: One sequence, as [frames, classes].
            text: Its transcription.

        Returns:
            A `Hypothesis`, whose spans follow the text's best alignment.

        Raises:
            ValueError: The scores are not valid, or the alphabet cannot spell the text.

        Example:
            >>> hwrc.Decoder("ab").align([[9, 0, 0], [0, 9, 0], [0, 0, 9]], "ab").spans
            ((1, 2), (2, 3))
        """
        batch = to_batch(scores, None, "BTC", self._search.classes)
        if not batch.single:
            raise ValueError("align takes one sequence: scores must be [T, C]")
        return self._search.align(batch, text)

    def score(self, scores: Any, texts: Any, lengths: Any = None, *, layout: Layout = "BTC") -> Any:
        """Scores given texts exactly, as `align` does, but in one call and without their frames.

        Args:
            scores, lengths, layout: As for `decode`.
            texts: A list of strings for each sequence, or one list for one sequence.

        Returns:
            A `TextScore` for each text, in the same lists.

        Raises:
            ValueError: The scores are not valid, or the alphabet cannot spell a text.

        Example:
            >>> found = hwrc.Decoder("ab").score([[0.25, 0.5, 0.25]], ["a", "b"])
            >>> [round(each.log_prob, 2) for each in found]
            [-0.69, -1.39]
        """
        batch = to_batch(scores, lengths, layout, self._search.classes)
        lists = [texts] if batch.single else list(texts)
        if any(isinstance(own, str) or not all(isinstance(t, str) for t in own) for own in lists):
            raise ValueError("texts must have a list of strings for each sequence")
        return batch.as_given(self._search.score(batch, lists))

    def spot(
        self,
        scores: Any,
        query: str,
        lengths: Any = None,
        *,
        layout: Layout = "BTC",
        min_score: float | None = None,
    ) -> Any:
        """Finds a word or a phrase in the scores, also where the best text has misread it.

        Case, accents and punctuation are ignored, and so are the decoder's lexicon and models.

        Args:
            scores, lengths, layout: As for `decode`.
            query: One or more words. A `*` at its start or end lets the word there go on.
            min_score: Matches that score less are left out. By default it is -4, and -2 more for
                each letter.

        Returns:
            A list of `Match` for each sequence, best first, or one list for [T, C] scores.

        Raises:
            ValueError: The query has no letters, or more than 200, or the scores are not valid.

        Example:
            >>> hwrc.Decoder("ab ").spot([[0, 9, 0, 0], [0, 9, 7, 0]], "AB")
            [Match(span=(0, 2), score=-2.0)]
        """
        batch = to_batch(scores, lengths, layout, self._search.classes)
        return batch.as_given(self._search.spot(batch, query, min_score))

    def correct(self, text: str, max_distance: int = 2) -> str:
        """Replaces each unknown word with the lexicon's nearest one.

        Args:
            text: Any text.
            max_distance: A word stays if no known one is within so many edits.

        Returns:
            The corrected text.

        Raises:
            ValueError: The decoder has no lexicon.

        Example:
            >>> hwrc.Decoder("acot ", lexicon=["cat"]).correct("cot")
            'cat'
        """
        return self._search.correct(text, whole_number("max_distance", max_distance, 0))

    def save(self, path: StrPath) -> None:
        """Writes the compiled decoder as one file, which this release and all later ones can load.

        Raises:
            OSError: The file cannot be written. A file that was there is then unchanged.

        Example:
            >>> hwrc.Decoder("acot", lexicon=["cat"]).save("cats.decoder")
            >>> hwrc.Decoder.load("cats.decoder").correct("cot")
            'cat'
        """
        write_atomically(path, saved.to_bytes(self._search))

    @classmethod
    def load(cls, path: StrPath, *, threads: int | None = None) -> Self:
        """Opens a file that `save` wrote. It is mapped into memory, so processes share it.

        Args:
            path: The file.
            threads: As for `Decoder`.

        Raises:
            OSError: The file cannot be opened.
            ValueError: It is not a saved decoder, is damaged, or was written by a newer release.
        """
        decoder = cls.__new__(cls)
        decoder._arguments = {"threads": threads}
        decoder._search = saved.load(path, threads)
        return decoder

    def __getstate__(self) -> dict[str, Any]:
        if "alphabet" in self._arguments:
            return to_state(self._arguments)
        return to_state(self._arguments | {"saved": saved.to_bytes(self._search)})

    def __setstate__(self, state: dict[str, Any]) -> None:
        arguments = from_state(state, "Decoder")
        if "saved" in arguments:
            self._search = saved.from_bytes(arguments.pop("saved"), arguments["threads"])
        else:
            self._search = compile_search(arguments, self._compat_options)
        self._arguments = arguments

    def _report_unspellable(self) -> None:
        count, example = self._search.native.unspellable()
        if count:
            total = len(lexicon_in(self._arguments) or ())
            warnings.warn(
                f"{count} of the lexicon's {total} words are left out, since "
                f"the alphabet cannot spell them; the first is '{example}'",
                stacklevel=3,
            )


class OpenEndedDecoder(Decoder):
    _compat_options = CompatOptions(open_ended=True)


class HostDecoder(Decoder):
    _compat_options = CompatOptions(repeated_tokens=True)


SpaceSeparatedDecoder = HostDecoder  # The first pickles of `ctc_decoder` name this class.


def search_of(decoder: Decoder) -> Search:
    return decoder._search


def arguments_of(decoder: Decoder) -> dict[str, Any]:
    return decoder._arguments


def search_for(alphabet: Iterable[str], options: dict[str, Any]) -> Search:
    """Returns a search for a network's logits, which runs on the caller's thread."""
    return search_of(Decoder(alphabet, kind="logits", threads=1, **options))
