"""A page whose lines have been scored, and not yet decoded."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

from hwrc._reading.recogniser import Reading, Recogniser
from hwrc._reading.scheduler import Call, Routine
from hwrc._reading.segmenter import Segmentation, SegmentedLine


class Draft(NamedTuple):
    segmentation: Segmentation
    readings: list[list[Reading]]  # A line has one, or one for each word, or none if it is blank.
    recogniser: Recogniser  # It has scored them.

    @property
    def flat(self) -> list[Reading]:
        return [reading for own in self.readings for reading in own]

    def with_line(self, at: int, readings: list[Reading]) -> "Draft":
        return self._replace(readings=[*self.readings[:at], readings, *self.readings[at + 1 :]])

    def with_block(self, block: list[tuple[SegmentedLine, list[Reading]]]) -> "Draft":
        """Adds lines after all the others, as a block of their own."""
        lines, readings = list(self.segmentation.lines), list(self.readings)
        number = 1 + max((line.detected_line.block for line in lines), default=0)
        for line, own in block:
            found = line.detected_line._replace(block=number, cell=None)
            lines.append(line._replace(detected_line=found))
            readings.append(own)
        return Draft(self.segmentation._replace(lines=lines), readings, self.recogniser)


def by_line(lines: list[SegmentedLine], readings: list[Reading]) -> list[list[Reading]]:
    """Gives each line its readings, without the blank ones. A line that failed fails its page."""
    for reading in readings:
        if reading.error:
            raise ValueError(reading.error)
    waiting = iter(readings)
    return [inked(itertools.islice(waiting, len(line.jobs))) for line in lines]


def inked(readings: Iterable[Reading]) -> list[Reading]:
    return [reading for reading in readings if not reading.is_blank]


def enlarged(readings: list[Reading], recogniser: Recogniser) -> Routine[list[Reading]]:
    """Reads those again that have too little room for their characters."""
    larger = [reading.larger_canvas(1) for reading in readings]
    again = yield Call(recogniser.score, [(canvas, None, "line") for canvas in larger if canvas])
    return again + [reading for reading, canvas in zip(readings, larger, strict=True) if not canvas]
