"""Plain, slow twins of the kernels."""

import functools
import itertools
from collections import defaultdict

import numba
import numpy as np


def dct_matrix(block):
    u, x = np.ogrid[:block, :block]
    basis = np.cos((2 * x + 1) * u * np.pi / (2 * block)) * np.sqrt((2 - (u == 0)) / block)
    return basis.astype(np.float32)


@functools.cache
def numba_dct(block):
    """kernel(images [B, H, W], planes), with the block's size as a constant."""
    basis = dct_matrix(block)

    @numba.njit(fastmath=True)
    def kernel(images, planes):
        count, height, width = images.shape
        columns = planes.shape[3]
        strip = np.empty((block, block, columns), np.float32)
        half = np.empty((block, columns), np.float32)
        for i, row in np.ndindex(count, planes.shape[2]):
            for y, x in np.ndindex(block, block):
                line = images[i, min(row * block + y, height - 1)]
                for column in range(columns):
                    strip[y, x, column] = line[min(column * block + x, width - 1)]
            for u in range(block):
                for x in range(block):
                    for column in range(columns):
                        total = np.float32(0)
                        for y in range(block):
                            total += basis[u, y] * strip[y, x, column]
                        half[x, column] = total
                for v in range(block):
                    for column in range(columns):
                        total = np.float32(0)
                        for x in range(block):
                            total += basis[v, x] * half[x, column]
                        planes[i, u * block + v, row, column] = total
        return planes

    return kernel


def all_texts(probabilities, tokens, blank=0):
    """The probability of each text, by listing every alignment."""
    columns = [*tokens[:blank], "", *tokens[blank:]]
    totals = defaultdict(float)
    rows = probabilities.tolist()
    for path in itertools.product(range(len(columns)), repeat=len(rows)):
        text = "".join(columns[column] for column, _ in itertools.groupby(path))
        totals[text] += functools.reduce(float.__mul__, map(list.__getitem__, rows, path), 1.0)
    return {text: total for text, total in totals.items() if total > 0}


def prefix_search(probabilities, tokens, width):
    """Textbook prefix beam search with the blank first: (text, probability), best first."""
    beams = {"": (1.0, 0.0)}
    for row in probabilities:
        after = defaultdict(lambda: [0.0, 0.0])
        for text, (blank, label) in beams.items():
            after[text][0] += (blank + label) * row[0]
            for token, p in zip(tokens, row[1:], strict=True):
                if text.endswith(token):
                    after[text][1] += label * p
                after[text + token][1] += (blank if text.endswith(token) else blank + label) * p
        beams = dict(sorted(after.items(), key=lambda item: -sum(item[1]))[:width])
    return [(text, sum(masses)) for text, masses in beams.items() if sum(masses) > 0]


def lstm_states(gates, keep, weights):
    """The states [T, B, 2, H] of a BiLSTM with resets, from the inputs' part of its gates
    [T, B, 2, 4 H], `keep` [T, B] and the recurrent weights [2, 4 H, H]. With complex input,
    a step along the imaginary axis gives a derivative."""
    frames, rows, hidden = *keep.shape, weights.shape[2]
    states = np.zeros((frames, rows, 2, hidden), np.result_type(gates, np.float64))
    for direction, order in enumerate([range(frames), reversed(range(frames))]):
        state = cell = np.zeros((rows, hidden))
        for t in order:
            i, f, g, o = np.split(gates[t, :, direction] + state @ weights[direction].T, 4, axis=1)
            cell = keep[t, :, None] * (cell / (1 + np.exp(-f)) + np.tanh(g) / (1 + np.exp(-i)))
            state = states[t, :, direction] = np.tanh(cell) / (1 + np.exp(-o))
    return states
