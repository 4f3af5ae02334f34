from typing import Any

import numpy as np

from hwrc._ctc.decoder import OpenEndedDecoder, search_of
from hwrc._ctc.language_models import WordBigram, lexicon_of_corpus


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
        self._decoder = OpenEndedDecoder(
            chars,
            blank=-1,
            beam_width=beam_width,
            lexicon=lexicon_of_corpus(bigram, word_chars),
            lm=bigram,
        )

    def compute(self, mat: Any) -> list[list[int]]:
        """T x B x (C + 1) scores, blank last -> each sequence's indices into `chars`."""
        if np.ndim(mat) != 3:
            raise ValueError(f"mat must be T x B x (C + 1), not {list(np.shape(mat))}")
        texts = self._decoder.decode(mat, layout="TBC")
        completed = (text + search_of(self._decoder).native.completion(text) for text in texts)
        return [list(map(self._chars.index, text)) for text in completed]
