"""Corrects an upside-down page, and drops bleed-through from the back of the sheet.

Where a reading has low confidence, its region is read again, turned or mirrored, and the reading
with the higher confidence wins.
"""

import dataclasses

import numpy as np

from hwrc._checks import naming
from hwrc._reading.recogniser import Reading, Recogniser
from hwrc._reading.segmenter import Segmentation, SegmentedLine, Segmenter
from hwrc._segmentation.regions import FoundLine

_SURE = 0.88  # The mean confidence of characters above which there is no doubt.
_MARGIN = 0.05  # By which the other way has to be surer.
_FEWEST_CHARACTERS = 6  # A 6 or a "pod" is as good upside down.
_LINES_TO_TRY = 3

Readings = list[list[Reading]]  # There is a list for each line of a segmentation.


def by_line(lines: list[SegmentedLine], readings: list[Reading]) -> Readings:
    following = iter(readings)
    return [[next(following) for _ in line.canvases] for line in lines]


class SecondPass:
    def __init__(self, segmenter: Segmenter, recogniser: Recogniser) -> None:
        self._segmenter, self._recogniser = segmenter, recogniser

    def run(self, segmentation: Segmentation, readings: Readings) -> tuple[Segmentation, Readings]:
        task = segmentation.task
        if task.regions or task.level in ("line", "word"):
            return segmentation, readings
        with naming(task.title):
            return self.drop_bleed_through(*self.correct_orientation(segmentation, readings))

    def correct_orientation(
        self, segmentation: Segmentation, readings: Readings
    ) -> tuple[Segmentation, Readings]:
        if not self._is_upside_down(segmentation, readings):
            return segmentation, readings
        task, view = segmentation.task, segmentation.view.turned(2)
        if segmentation.found:
            turned = self._segmenter.of_page(task, view, may_turn=False)
        else:
            turned = self._segmenter.of_regions(task, view, [segmentation.lines[0].found.region])
        return turned, by_line(turned.lines, self._recogniser.read(turned.jobs))

    def drop_bleed_through(
        self, segmentation: Segmentation, readings: Readings
    ) -> tuple[Segmentation, Readings]:
        kept = [
            (line, read)
            for line, read in zip(segmentation.lines, readings, strict=True)
            if not self._is_bleed_through(segmentation, line, read)
        ]
        if len(kept) < len(readings):
            segmentation = dataclasses.replace(segmentation, lines=[line for line, _ in kept])
        return segmentation, [read for _, read in kept]

    def _is_upside_down(self, segmentation: Segmentation, readings: Readings) -> bool:
        strong = [at for at, line in enumerate(segmentation.lines) if not line.found.pale]
        if _mean_confidence([read for at in strong for read in readings[at]])[0] > _SURE:
            return False
        strong.sort(key=lambda at: -sum(canvas.width for canvas in segmentation.lines[at].canvases))
        tried = strong[:_LINES_TO_TRY]
        first = [read for at in tried for read in readings[at]]
        return self._reads_better_flipped(
            segmentation, [segmentation.lines[at] for at in tried], first, upside_down=True
        )

    def _is_bleed_through(
        self, segmentation: Segmentation, line: SegmentedLine, read: list[Reading]
    ) -> bool:
        # A cell's few thin digits measure pale, and read about as well in a mirror.
        is_short_cell = line.found.cell and _mean_confidence(read)[1] < _FEWEST_CHARACTERS
        if not line.found.pale or is_short_cell:
            return False
        return self._reads_better_flipped(segmentation, [line], read, upside_down=False)

    def _reads_better_flipped(
        self,
        segmentation: Segmentation,
        lines: list[SegmentedLine],
        first: list[Reading],
        upside_down: bool,
    ) -> bool:
        """Whether the lines read better upside down, or else in a mirror."""
        confidence, count = _mean_confidence(first)
        if confidence > _SURE or not first:
            return False
        picture = segmentation.view.picture.transformed(np.diag([-1, -1 if upside_down else 1]))
        regions = (
            line.found.region.mirrored(picture.width, picture.height, True, upside_down)
            for line in lines
        )
        others = [
            self._segmenter.line(segmentation.task, picture, FoundLine(region))
            for region in regions
        ]
        other, other_count = _mean_confidence(self._recogniser.read(segmentation.jobs_of(others)))
        fewest = _FEWEST_CHARACTERS if upside_down else 2
        return other > confidence + _MARGIN and other_count >= max(fewest, 0.7 * count)


def _mean_confidence(readings: list[Reading]) -> tuple[float, int]:
    """The mean confidence of the characters, and their number."""
    count = sum(len(reading.greedy.confidences) for reading in readings)
    return sum(sum(reading.greedy.confidences) for reading in readings) / max(1, count), count
