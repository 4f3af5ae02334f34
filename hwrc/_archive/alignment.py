"""From frames to boxes on the page, and from a corrected text to its words' boxes."""

import dataclasses
import itertools
import re
from collections.abc import Sequence

import numpy as np

from hwrc._ctc.decoder import Decoder
from hwrc._ctc.spotting import SymbolTable
from hwrc._results import Box, Line, LineScores, Word, axes_at, corners, direction_of, enclosing

Span = tuple[float, float]

_REACH = 3  # A letter's ink reaches so many frames beyond the frame that it is read in.


def box_of_frames(
    line: Line, scores: LineScores, span: Span, limits: Span = (-np.inf, np.inf)
) -> Box:
    """The parts of the line's words that lie in those frames, which count the edge's frame too.

    The box does not reach beyond the frames `limits`.
    """
    frames, distances = np.array(scores.knots).T
    wide = max(span[0] - _REACH, limits[0]), min(span[1] + _REACH, limits[1])
    (begin, end), (low, high) = np.interp([span, wide], frames, distances)
    direction = axes_at(scores.angle)[0]
    boxes = [np.array(corners(word.box), float) for word in line.words]
    touched = [b for b in boxes if (b @ direction).max() > begin and (b @ direction).min() < end]
    outline = np.array(line.polygon or corners(line.box), float)
    for shapes in (touched, [outline]):
        if parts := [point for shape in shapes for point in _between(shape, direction, low, high)]:
            (left, top), (right, bottom) = np.min(parts, axis=0), np.max(parts, axis=0)
            return (
                int(left),
                int(top),
                max(int(left) + 1, round(right)),
                max(int(top) + 1, round(bottom)),
            )
    return line.box


def _between(shape: np.ndarray, direction: np.ndarray, low: float, high: float) -> np.ndarray:
    """The corners of a polygon, once it is cut to those distances along `direction`."""
    along, edges = shape @ direction, np.roll(shape, 1, axis=0) - shape
    points = [shape[(low <= along) & (along <= high)]]
    for cut in (low, high):
        crosses = (along < cut) != (np.roll(along, 1) < cut)
        shares = (cut - along[crosses]) / (edges[crosses] @ direction)
        points.append(shape[crosses] + shares[:, None] * edges[crosses])
    return np.vstack(points)


def with_text(line: Line, scores: LineScores, text: str, symbols: SymbolTable) -> Line:
    """The line as a person has transcribed it. Its words are placed by forced alignment."""
    if text.split() == [word.text for word in line.words]:
        return _checked(line, text, [word.box for word in line.words])
    characters = sorted(set(text))
    logits = symbols.logits_of(scores.pruned, characters)[1:-1]
    aligned = Decoder(characters, kind="logits", threads=1).align(logits, text).words
    if len(aligned) != len(text.split()):  # It has more characters than the line has frames.
        return spread_evenly(dataclasses.replace(line, text=text))
    return _placed(line, scores, text, [(word.span[0] + 1, word.span[1] + 1) for word in aligned])


def spread_evenly(line: Line) -> Line:
    """Without scores, each character of the text gets an equal part of the line."""
    angle = direction_of(np.array(line.baseline)) if line.baseline else 0.0
    along = np.array(line.polygon or corners(line.box)) @ axes_at(angle)[0]
    knots = (0, round(along.min())), (len(line.text), round(along.max()))
    spans = [word.span() for word in re.finditer(r"\S+", line.text)]
    return _placed(line, LineScores(b"", angle, knots), line.text, spans)


def _placed(line: Line, scores: LineScores, text: str, spans: Sequence[Span]) -> Line:
    # Neighbours part halfway between their letters.
    cuts = [(before[1] + after[0]) / 2 for before, after in itertools.pairwise(spans)]
    limits = itertools.pairwise([-np.inf, *cuts, np.inf])
    return _checked(
        line, text, [box_of_frames(line, scores, *own) for own in zip(spans, limits, strict=True)]
    )


def _checked(line: Line, text: str, boxes: list[Box]) -> Line:
    words = tuple(Word(own, box, 1.0) for own, box in zip(text.split(), boxes, strict=True))
    return dataclasses.replace(line, text=text, box=enclosing(boxes), confidence=1.0, words=words)
