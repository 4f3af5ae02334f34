"""Decoding frames as they arrive."""

import math
from typing import Any

from hwrc._ctc.batch import is_plain, to_batch
from hwrc._ctc.hypothesis import MAKER, Hypothesis
from hwrc._ctc.search import Search

NO_TEXT = Hypothesis("", (), -math.inf, -math.inf, (), (), ())


class Stream:
    """A beam search that is under way. `Decoder.stream` starts one.

    It keeps only the beams and the text so far, so it can go on for days.

    Example:
        >>> stream = hwrc.Decoder("ab").stream()
        >>> stream.feed([[0.1, 0.9, 0.0], [0.1, 0.0, 0.9]])
        >>> stream.partial, stream.finish().text
        ('ab', 'ab')
    """

    _search: Search
    _native: Any

    def feed(self, scores: Any) -> None:
        """Takes the next frames, as [T, C] scores. There may be any number of them.

        Raises:
            ValueError: A frame is not valid, or the stream is finished.
        """
        # For a few frames, the usual checks would take as long as the search.
        if not is_plain(scores):
            batch = to_batch(scores, None, "BTC", self._search.classes)
            scores = batch.on_host()[0] if batch.single else batch.on_host()
        self._native.feed(scores)

    @property
    def partial(self) -> str:
        """The best text so far. Later frames may change it, and its last word may be unfinished."""
        return str(self._native.partial())

    def finish(self) -> Hypothesis:
        """Ends the stream, and returns what `Decoder.search` finds best for all of its frames.

        The scores are gone, so it has no confidences or words, and each span is the one frame in
        which its label entered the beam. Its text is empty if the constraints allow none.
        """
        return next(iter(self._native.finish(MAKER)), NO_TEXT)


def start_stream(search: Search) -> Stream:
    stream = Stream()
    stream._search, stream._native = search, search.native_stream()
    return stream
