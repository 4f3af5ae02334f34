"""What only reading can settle: whether a page is upside down, and what shows through it.

Where a reading is unsure, the same region is read again the other way, and the surer way wins.
"""

import dataclasses

import numpy as np

from hwrc._arrays.checks import naming
from hwrc._layout.regions import FoundLine
from hwrc._reading.drafts import Draft, Drafter, DraftLine
from hwrc._reading.recogniser import Reading, Recogniser

_SURE = 0.88  # The mean confidence of characters above which there is no doubt.
_MARGIN = 0.05  # By which the other way has to be surer.
_FEWEST_CHARACTERS = 6  # A 6 or a "pod" is as good upside down.
_LINES_TO_TRY = 3

Readings = list[list[Reading]]  # For each line of a draft.


def by_line(lines: list[DraftLine], readings: list[Reading]) -> Readings:
    following = iter(readings)
    return [[next(following) for _ in line.canvases] for line in lines]


class Doubts:
    def __init__(self, drafter: Drafter, recogniser: Recogniser) -> None:
        self._drafter, self._recogniser = drafter, recogniser

    def settle(self, draft: Draft, readings: Readings) -> tuple[Draft, Readings]:
        task = draft.task
        if task.regions or task.level in ("line", "word"):
            return draft, readings
        with naming(task.title):
            if self._is_upside_down(draft, readings):
                view = draft.view.turned(2)
                if draft.found:
                    draft = self._drafter.of_page(task, view, may_turn=False)
                else:
                    draft = self._drafter.of_regions(task, view, [draft.lines[0].found.region])
                readings = by_line(draft.lines, self._recogniser.read(draft.jobs))
            kept = [
                (line, read)
                for line, read in zip(draft.lines, readings, strict=True)
                if not self._shows_through(draft, line, read)
            ]
        if len(kept) < len(readings):
            draft = dataclasses.replace(draft, lines=[line for line, _ in kept])
        return draft, [read for _, read in kept]

    def _is_upside_down(self, draft: Draft, readings: Readings) -> bool:
        strong = [at for at, line in enumerate(draft.lines) if not line.found.pale]
        if _sureness([read for at in strong for read in readings[at]])[0] > _SURE:
            return False
        strong.sort(key=lambda at: -sum(canvas.width for canvas in draft.lines[at].canvases))
        tried = strong[:_LINES_TO_TRY]
        first = [read for at in tried for read in readings[at]]
        return self._is_surer(draft, [draft.lines[at] for at in tried], first, upside_down=True)

    def _shows_through(self, draft: Draft, line: DraftLine, read: list[Reading]) -> bool:
        # A cell's few thin digits measure pale, and read about as well in a mirror.
        is_short_cell = line.found.cell and _sureness(read)[1] < _FEWEST_CHARACTERS
        if not line.found.pale or is_short_cell:
            return False
        return self._is_surer(draft, [line], read, upside_down=False)

    def _is_surer(
        self, draft: Draft, lines: list[DraftLine], first: list[Reading], upside_down: bool
    ) -> bool:
        """Whether the lines read better upside down, or else in a mirror."""
        sureness, count = _sureness(first)
        if sureness > _SURE or not first:
            return False
        picture = draft.view.picture.transformed(np.diag([-1, -1 if upside_down else 1]))
        regions = (
            line.found.region.mirrored(picture.width, picture.height, True, upside_down)
            for line in lines
        )
        others = [self._drafter.line(draft.task, picture, FoundLine(region)) for region in regions]
        other, other_count = _sureness(self._recogniser.read(draft.jobs_of(others)))
        fewest = _FEWEST_CHARACTERS if upside_down else 2
        return other > sureness + _MARGIN and other_count >= max(fewest, 0.7 * count)


def _sureness(readings: list[Reading]) -> tuple[float, int]:
    """The mean confidence of the characters, and their number."""
    count = sum(len(reading.greedy.confidences) for reading in readings)
    return sum(sum(reading.greedy.confidences) for reading in readings) / max(1, count), count
