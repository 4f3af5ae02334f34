"""From frames to boxes on the page, and from a corrected text to its words' boxes."""

import dataclasses
import itertools
import math
import re
from collections.abc import Sequence

import numpy as np

from hwrc import _core
from hwrc._ctc.spotting import SymbolTable
from hwrc._files.direction import reordered
from hwrc._results import (
    Box,
    Line,
    LineScores,
    Word,
    axes_at,
    corners,
    direction_of,
    enclosing,
    in_other_order,
    mean_confidence,
)

Span = tuple[float, float]

_REACH = 3  # A letter's ink reaches so many frames beyond the frame that it is read in.
_DOUBT = 4  # A word whose letters cost so many nats each has a confidence of 1/e.


def box_of_frames(line: Line, scores: LineScores, span: Span) -> Box:
    """Returns the box round the parts of the line's words that lie in those frames."""
    return _boxes_of_frames(line, scores, [span], [(-np.inf, np.inf)])[0]


def _boxes_of_frames(
    line: Line, scores: LineScores, spans: Sequence[Span], limits: Sequence[Span]
) -> list[Box]:
    """Frames count the line's edge too. No box reaches beyond the frames of its `limits`."""
    frames, distances = np.array(scores.knots).T
    wide = np.clip(np.add(spans, [-_REACH, _REACH]), *np.array(limits).T[..., None])
    direction = axes_at(scores.angle)[0]
    words = np.array([corners(word.box) for word in line.words], float).reshape(-1, 4, 2)
    along = words @ direction
    extents = list(zip(along.min(axis=1).tolist(), along.max(axis=1).tolist(), strict=True))
    boxes = []
    for begin, end, low, high in np.interp(np.hstack([spans, wide]), frames, distances).tolist():
        touched = [at for at, (first, last) in enumerate(extents) if last > begin and first < end]
        if touched and scores.angle == 0:  # Most lines are level, and need no polygons cut.
            left, top, right, bottom = enclosing([line.words[at].box for at in touched])
            points = [(max(left, low), top), (min(right, high), bottom)]
        else:
            shapes = (
                words[touched] if touched else [np.array(line.polygon or corners(line.box), float)]
            )
            points = [
                point
                for shape in shapes
                for point in _between(shape, direction, low, high).tolist()
            ]
        boxes.append(_whole_box(points) if points else line.box)
    return boxes


def _whole_box(points: Sequence[tuple[float, float]]) -> Box:
    xs, ys = zip(*points, strict=True)
    left, top = int(min(xs)), int(min(ys))
    return left, top, max(left + 1, round(max(xs))), max(top + 1, round(max(ys)))


def _between(shape: np.ndarray, direction: np.ndarray, low: float, high: float) -> np.ndarray:
    """The corners of a polygon, once it is cut to those distances along `direction`."""
    along, edges = shape @ direction, np.roll(shape, 1, axis=0) - shape
    points = [shape[(low <= along) & (along <= high)]]
    for cut in (low, high):
        crosses = (along < cut) != (np.roll(along, 1) < cut)
        shares = (cut - along[crosses]) / (edges[crosses] @ direction)
        points.append(shape[crosses] + shares[:, None] * edges[crosses])
    return np.vstack(points)


def with_text(
    line: Line, scores: LineScores, text: str, symbols: SymbolTable, is_checked: bool = True
) -> Line:
    """Returns the line with another text, whose words are placed by forced alignment.

    A checked text has a confidence of 1. Otherwise a word's says how well the scores support it.
    """
    visual = _placed(in_other_order(line), scores, reordered(text), symbols, is_checked)
    return dataclasses.replace(in_other_order(visual), text=text)


def _placed(
    line: Line, scores: LineScores, text: str, symbols: SymbolTable, is_checked: bool
) -> Line:
    is_as_read = text.split() == [word.text for word in line.words]
    if is_as_read and is_checked:
        return _with_words(line, text, [word.box for word in line.words])
    if not (forced := _core.force(scores.pruned, symbols.numbers_of(text))):
        return spread_evenly(dataclasses.replace(line, text=text))
    words = [forced[word.start() : word.end()] for word in re.finditer(r"\S+", text)]
    spans = [(word[0][0], word[-1][1]) for word in words]
    boxes = [word.box for word in line.words] if is_as_read else _boxes(line, scores, spans)
    nats = (sum(cost for *_, cost in word) / len(word) / _core.COSTS_PER_NAT for word in words)
    return _with_words(
        line, text, boxes, None if is_checked else [math.exp(-n / _DOUBT) for n in nats]
    )


def spread_evenly(line: Line) -> Line:
    """Without scores, each character of the text gets an equal part of the line."""
    angle = direction_of(np.array(line.baseline)) if line.baseline else 0.0
    along = np.array(line.polygon or corners(line.box)) @ axes_at(angle)[0]
    knots = (0, round(along.min())), (len(line.text), round(along.max()))
    spans = [word.span() for word in re.finditer(r"\S+", line.text)]
    return _with_words(line, line.text, _boxes(line, LineScores(b"", angle, knots), spans))


def _boxes(line: Line, scores: LineScores, spans: Sequence[Span]) -> list[Box]:
    # Neighbours part halfway between their letters.
    cuts = [(before[1] + after[0]) / 2 for before, after in itertools.pairwise(spans)]
    return _boxes_of_frames(line, scores, spans, list(itertools.pairwise([-np.inf, *cuts, np.inf])))


def _with_words(
    line: Line, text: str, boxes: list[Box], confidences: list[float] | None = None
) -> Line:
    words = tuple(map(Word, text.split(), boxes, confidences or itertools.repeat(1.0)))
    return dataclasses.replace(
        line, text=text, box=enclosing(boxes), confidence=mean_confidence(words), words=words
    )
