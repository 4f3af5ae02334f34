"""Estimates an n-gram model with interpolated, modified Kneser-Ney smoothing."""

import array
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hwrc._ctc.language_models import SPACE_TOKEN

MAX_CHARACTERS, MAX_WORDS = 200_000_000, 100_000_000
_WORD = re.compile(r"[^\W_]+(?:['’][^\W_]+)*")
_END, _START, _UNKNOWN = range(3)
_Ints = NDArray[np.int64]


@dataclass
class _Order:
    """The distinct n-grams of one length. `context` and `suffix` index those one shorter."""

    context: _Ints
    suffix: _Ints
    token: _Ints
    count: _Ints
    opens: NDArray[np.bool_]  # It starts with <s>.


def estimate_arpa(lines: Iterable[str], order: int, min_count: int = 1) -> str:
    """Each line is a sentence. From length 3 on, n-grams rarer than `min_count` are left out."""
    text = "".join(f"\1{' '.join(line.split())}\0" for line in lines if line.strip())
    if not text:
        raise ValueError("there is no text to count")
    if len(text) > MAX_CHARACTERS:
        raise ValueError(f"{len(text):,} characters; the limit is {MAX_CHARACTERS:,}")
    codes, stream = np.unique(
        np.frombuffer(f"\2{text}".encode("utf-32-le"), "<u4"), return_inverse=True
    )
    names = ["</s>", "<s>", "<unk>", *(SPACE_TOKEN if c == 32 else chr(c) for c in codes[3:])]
    return arpa_of_tokens(stream[1:], names, order, min_count)


def estimate_word_arpa(lines: Iterable[str], order: int, min_count: int = 1) -> str:
    """As `estimate_arpa`. A word is letters and digits, with any apostrophes between them."""
    numbers = {"</s>": _END, "<s>": _START, "<unk>": _UNKNOWN}
    stream = array.array("q")
    for words in filter(None, map(_WORD.findall, lines)):
        stream.extend([_START, *(numbers.setdefault(word, len(numbers)) for word in words), _END])
        if len(stream) > MAX_WORDS:
            raise ValueError(f"the text has more than {MAX_WORDS:,} words, the limit")
    if not stream:
        raise ValueError("there is no text to count")
    return arpa_of_tokens(np.asarray(stream), list(numbers), order, min_count)


def arpa_of_tokens(stream: _Ints, names: list[str], order: int, min_count: int) -> str:
    """`stream` indexes `names`, which begin with </s>, <s> and <unk>. Its sentences are marked."""
    orders = _count(stream, len(names), order)

    sections: list[tuple[NDArray[np.bool_], NDArray[np.float64]]] = []
    backoffs = []
    lower = np.full(1, 1 / (len(names) - 1))
    for length, grams in enumerate(orders, 1):
        counts = grams.count
        if length < len(orders):  # Below the top, count the contexts that an n-gram continues.
            continued = np.bincount(orders[length].suffix, minlength=len(counts))
            counts = np.where(grams.opens, counts * (length > 1), continued)
        elif length == 1:
            counts = counts * ~grams.opens
        kept = grams.count >= (min_count if length > 2 else 0)
        own = (counts - _discounts(counts)[np.minimum(counts, 3)]) * kept
        totals = np.maximum(np.bincount(grams.context, counts, len(lower)), 1)
        backoffs.append(1 - np.bincount(grams.context, own, len(lower)) / totals)
        lower = own / totals[grams.context] + backoffs[-1][grams.context] * lower[grams.suffix]
        sections.append((kept, np.log10(lower)))
    sections[0][1][_START] = -99

    out = ["\\data\\", *(f"ngram {n}={kept.sum()}" for n, (kept, _) in enumerate(sections, 1))]
    spelt = {0: ""}
    for length, (grams, (kept, logs)) in enumerate(zip(orders, sections, strict=True), 1):
        out.append(f"\n\\{length}-grams:")
        rows = np.flatnonzero(kept)
        parts = zip(
            rows.tolist(), grams.context[rows].tolist(), grams.token[rows].tolist(), strict=True
        )
        spelt = {
            row: f"{spelt[context]} {names[token]}".lstrip(" ") for row, context, token in parts
        }
        weights = np.log10(backoffs[length]) if length < len(orders) else np.zeros(len(kept))
        for gram, log, weight in zip(spelt.values(), logs[rows], weights[rows], strict=True):
            out.append(f"{log:.4f}\t{gram}\t{weight:.4f}" if weight else f"{log:.4f}\t{gram}")
    return "\n".join([*out, "\n\\end\\\n"])


def _count(stream: _Ints, size: int, order: int) -> list[_Order]:
    tokens, zeros = np.arange(size), np.zeros(size, np.int64)
    orders = [_Order(zeros, zeros, tokens, np.bincount(stream, minlength=size), tokens == _START)]
    # Each place has the id of the n-gram that ends there, or -1 if it would span two sentences.
    ids = stream
    while len(orders) < order:
        places = np.flatnonzero((ids[:-1] >= 0) & (stream[1:] != _START)) + 1
        if not len(places):
            break
        keys, first, inverse, counts = np.unique(
            ids[places - 1] * size + stream[places],
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        context = keys // size
        orders.append(
            _Order(context, ids[places[first]], keys % size, counts, orders[-1].opens[context])
        )
        ids = np.full(len(stream), -1)
        ids[places] = inverse
    return orders


def _discounts(counts: _Ints) -> NDArray[np.float64]:
    """For counts of 0, 1, 2 and more (Chen and Goodman, 1998), with fixed ones for scant data."""
    n = np.bincount(np.minimum(counts, 5), minlength=6)[1:5]
    if n.all():
        ranks = np.arange(1, 4)
        found = ranks - (ranks + 1) * n[0] / (n[0] + 2 * n[1]) * n[1:] / n[:-1]
        if (found > 0).all():
            return np.concatenate([[0], found])
    return np.array([0, 0.5, 1, 1.5])
