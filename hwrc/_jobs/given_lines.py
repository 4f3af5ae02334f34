"""Makes an archive's lines from outlines that a person has drawn, here or in another program."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hwrc._archive.pages import StoredLine, as_read, corrected
from hwrc._archive.word_boxes import spread_evenly, with_text
from hwrc._ctc.spotting import FRAMES_A_CHARACTER, SymbolTable
from hwrc._images.pictures import Picture
from hwrc._reading.pipeline import Pipeline
from hwrc._reading.tasks import Task
from hwrc._results import DetailedPage, Line, LineScores, Page, axes_at
from hwrc._segmentation.outlines import Outline

_UNREAD = "[?]"


class GivenLine(NamedTuple):
    line: Line  # It needs no words. If it has no text either, it gets what is read.
    correction: str | None = None


class LineReader(NamedTuple):
    """`reading` is the id that the archive has for the pipeline's settings."""

    pipeline: Pipeline
    symbols: SymbolTable
    reading: int

    def read(self, picture: Picture, source: str, given: Sequence[GivenLine]) -> list[StoredLine]:
        """The lines have no id yet. `with_corrections` gives them their corrections."""
        blank = Page((), picture.width, picture.height, source)
        outlines = (Outline.of_reading(own.line, blank, Path(source)) for own in given)
        tasks = [Task(source, lambda: picture, "line", given=outline) for outline in outlines]
        lines = []
        for own, page in zip(given, self.pipeline.read_tasks(tasks), strict=True):
            if isinstance(page, Exception):
                raise page
            assert isinstance(page, DetailedPage)
            stored = as_read(*self._with_scores(own.line, page), self.reading, self.symbols)
            lines.append(dataclasses.replace(stored, pinned=True))
        return lines

    def _with_scores(self, line: Line, page: DetailedPage) -> tuple[Line, LineScores]:
        if page.lines:
            read, scores = page.lines[0], page.scores[0]
            own = dataclasses.replace(
                read if not line.text else with_text(read, scores, line.text, self.symbols, False),
                polygon=line.polygon,
                baseline=line.baseline or read.baseline,
            )
            place = {name: getattr(line, name) for name in ("block", "table", "row", "column")}
            return dataclasses.replace(own, **place), scores
        # Nothing can be read there, so the scores are those of its text, spread evenly.
        line = spread_evenly(dataclasses.replace(line, text=line.text or _UNREAD))
        words = tuple(dataclasses.replace(word, confidence=0) for word in line.words)
        along = np.array(line.polygon) @ axes_at(line.rotation)[0]
        knots = (
            (1, round(along.min())),
            (FRAMES_A_CHARACTER * len(line.text) + 1, round(along.max())),
        )
        scores = LineScores(
            self.symbols.scores_of(_UNREAD[1] * len(line.text)), line.rotation, knots
        )
        return dataclasses.replace(line, words=words, confidence=0), scores


def with_corrections(
    lines: list[StoredLine], given: Sequence[GivenLine], symbols: SymbolTable
) -> list[StoredLine]:
    return [
        corrected(line, own.correction, symbols) for line, own in zip(lines, given, strict=True)
    ]
