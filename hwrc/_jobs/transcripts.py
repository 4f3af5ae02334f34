"""The text of an ALTO or PAGE file as a page, with a box for each word."""

import dataclasses
import functools
import logging
import os
from pathlib import Path

import numpy as np

from hwrc._archive.word_boxes import spread_evenly, with_text
from hwrc._ctc.spotting import SymbolTable
from hwrc._formats.layouts.model import Layout, TextLine, as_polygon
from hwrc._formats.layouts.naming import whole_pixels
from hwrc._images.pictures import Picture, open_document
from hwrc._images.pixels import check_size
from hwrc._reading.pipeline import Pipeline
from hwrc._reading.tasks import Task
from hwrc._results import (
    DetailedPage,
    Line,
    Origin,
    Page,
    Word,
    box_of,
    enclosing,
    mean_confidence,
    median_direction,
    page_rotation,
)


class Transcripts:
    """The network runs only to place the words of lines that have no boxes for them."""

    def __init__(self, model: Path | None, needs_boxes: bool, needs_scans: bool) -> None:
        self._model, self._needs_boxes, self._needs_scans = model, needs_boxes, needs_scans
        self._symbols = SymbolTable()

    @functools.cached_property
    def _pipeline(self) -> Pipeline:
        return Pipeline(self._model, language=None, symbols=self._symbols, warns=False)

    def page(self, layout: Layout) -> Page:
        image = os.path.normpath(layout.image())
        has_image = self._needs_scans or os.path.exists(image) or not all(layout.size)
        picture = open_document(image).page(layout.number) if has_image else _blank(layout)
        placed, shown = layout.placed_on(picture), layout.frame.view(picture)
        lines: dict[Origin, Line] = {
            (line.region, at): _as_stored(line, layout, shown)
            for at, line in enumerate(placed.lines)
            if line.text
        }
        if unplaced := {origin for origin, line in lines.items() if not line.words}:
            if self._needs_boxes and has_image:
                lines |= self._aligned({o: lines[o] for o in unplaced}, layout, picture)
            elif self._needs_boxes:
                message = "%s: %s is missing, so words are spread evenly along their lines"
                logging.getLogger("hwrc").warning(message, layout.path, image)
            lines |= {o: spread_evenly(line) for o, line in lines.items() if not line.words}
        rotation = page_rotation(median_direction(lines.values()))
        fields = tuple(lines.values()), shown.width, shown.height, image, layout.number or 1
        return DetailedPage(*fields, rotation, layout=placed, origins=tuple(lines))

    def _aligned(
        self, lines: dict[Origin, Line], layout: Layout, picture: Picture
    ) -> dict[Origin, Line]:
        # With no outlines, empty regions are not searched for lines.
        given = dataclasses.replace(
            layout, regions=[r._replace(polygon=None) for r in layout.regions]
        )
        page = self._pipeline.read(Task(str(layout.image()), lambda: picture, "line", given=given))
        assert isinstance(page, DetailedPage)
        return {
            origin: with_text(
                dataclasses.replace(lines[origin], words=read.words),
                scores,
                lines[origin].text,
                self._symbols,
            )
            for origin, read, scores in zip(page.origins, page.lines, page.scores, strict=True)
            if origin in lines
        }


def _blank(layout: Layout) -> Picture:
    """It stands in for a missing image, of which only the size is needed."""
    width, height = (max(1, round(min(side, 1e9))) for side in layout.size)
    check_size(width, height)
    return Picture(np.zeros((height, width), np.uint8))


def _as_stored(line: TextLine, layout: Layout, shown: Picture) -> Line:
    """It has no words if the file has no boxes for them, or has those of an earlier text."""
    # In a file of ours, a line whose mark no longer fits its text has been corrected.
    is_corrected = layout.has_marks and not line.is_unchecked
    frame = layout.frame
    words = [
        Word(
            word.text,
            box_of(frame.place(as_polygon(word.polygon), shown).round().astype(int).tolist()),
            1.0 if is_corrected or word.confidence is None else word.confidence,
        )
        for word in line.words
        if word.text and word.polygon is not None
    ]
    if [word.text for word in words] != line.text.split():
        words = []
    polygon, baseline = whole_pixels(line.polygon), whole_pixels(line.baseline)
    box = enclosing([word.box for word in words]) if words else box_of(polygon or ((0, 0),))
    confidence = mean_confidence(words)
    return Line(line.text, box, confidence, tuple(words), baseline, polygon, line.region)
