"""Places a typed transcript on the lines of pages. src_cpp/ctc/spotting/transcript.h has the
search."""

import dataclasses
import functools
import re
import unicodedata

import numpy as np

from hwrc import _core
from hwrc._archive.word_boxes import with_text
from hwrc._ctc.spotting import HYPHENS, SymbolTable
from hwrc._files.text import clean_label
from hwrc._results import DetailedPage, TranscribedPage

MAX_TRANSCRIPT = 50_000_000  # Characters. That is some 25,000 pages.

# These are in thirds of a nat, and were chosen on validation pages.
_JUMP, _SHORT_JUMP, _UNTYPED_BREAK = 54, 24, 6
_CHANCE_SHARE = 0.65  # A line is placed if its text costs less than this share of a chance one.

_GAP = 1  # This is the symbol of all that is neither a letter nor a digit.
_GRAM, _MOST_REPEATS, _BUCKET = 5, 20, 128
_LEAST_WINDOW = 2500  # Symbols. A page is searched for in so many, or in three times its own.
_NOTE = re.compile(r"\[([^\[\]]*)\]")


class Transcript:
    """Each stretch of its text is placed at most once, on however many pages it is offered to."""

    def __init__(self, text: str, symbols: SymbolTable) -> None:
        if not isinstance(text, str):
            raise ValueError(f"text must be a string, not {type(text).__name__}")
        if len(text) > MAX_TRANSCRIPT:
            raise ValueError(
                f"the text has {len(text):,} characters; the limit is {MAX_TRANSCRIPT:,}"
            )
        self._table = symbols
        body, notes = _without_notes(unicodedata.normalize("NFC", text))
        self._text = "\n".join(["", *body.splitlines(), *notes, ""])
        codes, places = np.unique(
            np.frombuffer(self._text.encode("utf-32-le", "replace"), "<u4"), return_inverse=True
        )
        every = np.array(symbols.numbers_of("".join(map(chr, codes))), np.uint16)[places]
        # A run of spaces and punctuation is one gap.
        starts = np.flatnonzero(
            (every != _GAP) | (np.roll(every, 1) != _GAP) | (np.arange(len(every)) == 0)
        )
        self._symbols, self._starts = every[starts], np.append(starts, len(every))
        is_break = np.logical_or.reduceat(codes[places] == ord("\n"), starts)
        has_lines = len(body) < 100 * body.strip().count("\n")
        self._break_costs = np.where(is_break | (not has_lines), 0, _UNTYPED_BREAK).astype(np.uint8)
        self._is_placed = np.zeros(len(starts), bool)
        self._body_end = int(
            np.searchsorted(starts, len(self._text) - sum(len(n) + 1 for n in notes) - 1)
        )
        self._last_end = 0

    def placed_on(self, page: DetailedPage, chance_share: float = _CHANCE_SHARE) -> TranscribedPage:
        texts = self._texts(page, self._stretches(page, chance_share))
        kept = [at for at, text in enumerate(texts) if text]
        lines = (
            with_text(page.lines[at], page.scores[at], texts[at], self._table, False) for at in kept
        )
        own = {field.name: getattr(page, field.name) for field in dataclasses.fields(page)}
        own["lines"], own["scores"] = tuple(lines), tuple(page.scores[at] for at in kept)
        own["origins"] = tuple(page.origins[at] for at in kept) if page.origins else ()
        return TranscribedPage(**own, reading=page, texts=tuple(texts))

    def left_out(self) -> list[str]:
        """Returns the passages that have no place so far, without the editor's notes."""
        is_free = ~self._is_placed[: self._body_end] & (self._symbols[: self._body_end] != _GAP)
        letters = np.flatnonzero(is_free)
        placed_before = np.cumsum(self._is_placed)[letters]
        runs = np.split(letters, np.flatnonzero(np.diff(placed_before)) + 1)
        return [
            clean_label(self._text[self._starts[run[0]] : self._starts[run[-1] + 1]])
            for run in runs
            if len(run)
        ]

    def _stretches(self, page: DetailedPage, chance_share: float) -> list[tuple[int, int] | None]:
        """A line has the symbols after its stretch's first, up to and including its second."""
        window = self._window(page)
        symbols = np.where(window < 0, _core.BLOCKED_SYMBOL, self._symbols[window]).astype(
            np.uint16
        )
        lines = [scores.pruned for scores in page.scores]
        found = _core.align_transcript(
            lines, symbols, self._break_costs[window], _JUMP, _SHORT_JUMP, chance_share
        )
        stretches: list[tuple[int, int] | None] = [None] * len(lines)
        # Where two lines claim the same words, the one that supports them better has them.
        for at in sorted(range(len(lines)), key=lambda at: found[at][2]):
            begin, end = (int(window[place]) for place in found[at][:2])
            own = slice(begin + 1, end + (self._symbols[end] != _GAP))
            if (
                0 <= begin < end == begin + found[at][1] - found[at][0]
                and not self._is_placed[own].any()
            ):
                self._is_placed[own], stretches[at] = True, (begin, end)
        self._last_end = max((s[1] for s in stretches if s), default=self._last_end)
        return stretches

    def _window(self, page: DetailedPage) -> np.ndarray:
        """Returns the places of the symbols to search in, with -1 wherever some are left out."""
        size = min(max(_LEAST_WINDOW, 3 * len(page.text)), _core.MAX_TRANSCRIPT_SYMBOLS // 2)
        places = np.arange(min(len(self._symbols), size))
        if len(self._symbols) > size:
            # The buckets with the most of the page's own n-grams are taken, with their neighbours.
            votes = np.convolve(self._votes(page.text), np.ones(3), "same")
            votes[self._last_end // _BUCKET :][:2] = np.inf
            buckets = np.sort(np.argpartition(-votes, size // _BUCKET - 1)[: size // _BUCKET])
            places = (buckets[:, None] * _BUCKET + np.arange(_BUCKET)).ravel()
            places = places[places < len(self._symbols)]
        places = places[~self._is_placed[places]]
        return (
            np.insert(places, np.flatnonzero(np.diff(places, prepend=-1) > 1), -1)
            if len(places)
            else np.array([-1])
        )

    def _votes(self, read: str) -> np.ndarray:
        grams, order = self._index
        own = _grams_of(np.array(self._table.numbers_of(read)))
        first, last = np.searchsorted(grams, own), np.searchsorted(grams, own, "right")
        counts = np.where(last - first > _MOST_REPEATS, 0, last - first)
        places = order[
            np.repeat(first + counts - np.cumsum(counts), counts) + np.arange(counts.sum())
        ]
        weights = ~self._is_placed[places] / np.repeat(counts, counts)
        return np.bincount(places // _BUCKET, weights, -(-len(self._symbols) // _BUCKET))

    @functools.cached_property
    def _index(self) -> tuple[np.ndarray, np.ndarray]:
        """The text's n-grams in sorted order, and where each begins."""
        grams = _grams_of(self._symbols)
        order = np.argsort(grams)
        return grams[order], order

    def _texts(self, page: DetailedPage, stretches: list[tuple[int, int] | None]) -> list[str]:
        # A sign that stands alone between two lines, such as "&", goes to the one that was read so.
        opens_with_sign = {
            s[0]
            for s, line in zip(stretches, page.lines, strict=True)
            if s and not any(map(str.isalnum, line.words[0].text))
        }

        def edge(symbol: int, is_end: bool) -> int:
            first, last = map(int, self._starts[symbol : symbol + 2])
            gap = self._text[first:last]
            if "\n" in gap:
                return first + (gap.index("\n") if is_end else gap.rindex("\n"))
            spaces = [at for at, character in enumerate(gap) if character.isspace()]
            return first + spaces[0 if symbol in opens_with_sign else -1] if spaces else last

        texts = []
        for line, stretch in zip(page.lines, stretches, strict=True):
            text = self._text[edge(stretch[0], False) : edge(stretch[1], True)] if stretch else ""
            is_broken = stretch and self._symbols[stretch[1]] != _GAP and line.text[-1] in HYPHENS
            texts.append(clean_label(text) + "-" * bool(is_broken))
        return texts


def _without_notes(text: str) -> tuple[str, list[str]]:
    """Brackets may hold a remark, a struck word or text from elsewhere on the page. So their text
    is taken out, and is placed only if a line shows it. A doubtful word, as in [Smith?], stays."""
    notes = []

    def replacement(found: re.Match[str]) -> str:
        note = found[1].strip("* ")
        if note.endswith("?") and note.count(" ") < 3:
            return note.rstrip("? ")
        notes.append(note)
        return ""

    return _NOTE.sub(replacement, text), notes


def _grams_of(symbols: np.ndarray) -> np.ndarray:
    if len(symbols) < _GRAM:
        return np.zeros(0, np.int64)
    grams: np.ndarray = np.lib.stride_tricks.sliding_window_view(
        symbols, _GRAM
    ) @ 2039 ** np.arange(_GRAM)
    return grams
