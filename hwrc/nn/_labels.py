"""A batch's texts as CTC's labels. A GPU waits for them, so no step visits each character."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

_Integers = NDArray[np.int64]


class LabelEncoder:
    """The alphabet's characters get the labels from 1, as 0 is the blank."""

    def __init__(self, alphabet: Iterable[str]) -> None:
        labels = {ord(token): at for at, token in enumerate(alphabet, 1) if len(token) == 1}
        # The last entry stands for every character beyond the alphabet's highest.
        self._labels = np.zeros(max(labels, default=0) + 2, np.int64)
        self._labels[list(labels)] = list(labels.values())

    def __call__(self, texts: Sequence[str]) -> _Integers:
        """Returns the labels of all the texts, end to end."""
        codes = _code_points(texts)
        labels: _Integers = self._labels.take(codes, mode="clip")
        if not labels.all():
            unknown = "".join(map(chr, np.unique(codes[labels == 0])))
            raise ValueError(f"the alphabet lacks {unknown!r}")
        return labels


def lengths_of(texts: Sequence[str]) -> _Integers:
    return np.fromiter(map(len, texts), np.int64, len(texts))


def frames_needed(texts: Sequence[str]) -> _Integers:
    """CTC needs a frame for each character, and a blank between equal neighbours."""
    codes, lengths = _code_points(texts), lengths_of(texts)
    ends, repeats = lengths.cumsum(), np.flatnonzero(codes[1:] == codes[:-1])
    owners = ends.searchsorted(repeats, "right")
    return lengths + np.bincount(owners[repeats + 1 < ends[owners]], minlength=len(texts))


def _code_points(texts: Sequence[str]) -> NDArray[np.uint32]:
    return np.frombuffer("".join(texts).encode("utf-32-le", "surrogatepass"), "<u4")
