"""What only a first reading can tell: that a picture is a page and no line, that a page is upside
down, that its writing was too small to be found, or that a line is bleed-through.

Where a reading has low confidence, its region is read again, turned or mirrored, and the reading
with the higher confidence wins.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from hwrc import _core
from hwrc._model.finder_spec import X_HEIGHT
from hwrc._reading.recogniser import Reading, Recogniser
from hwrc._reading.segmenter import Segmentation, SegmentedLine, Segmenter, jobs_of
from hwrc._reading.tasks import Task
from hwrc._segmentation.detection import usual_step
from hwrc._segmentation.regions import FoundLine

UNSURE_PAGE = 0.35  # Its words' mean confidence. Clean print in a foreign script can reach 0.3.
_SURE = 0.88  # The mean confidence of characters above which there is no doubt.
_MARGIN = 0.05  # The other way has to be surer by this much.
_FEWEST_CHARACTERS = 6  # A 6 or a "pod" is as good upside down.
_LINES_TO_TRY = 3
_LITTLE_TEXT, _MUCH_INK = 0.2, 0.04  # These are shares of a page.
_LEAST_COVER = 1.5  # Lines that are read cover at least so many times the area of their ink.

Readings = list[list[Reading]]  # There is a list for each line of a segmentation.


def by_line(lines: list[SegmentedLine], readings: Iterator[Reading]) -> Readings:
    """Takes the lines' readings, and leaves out the blank ones. One that failed is raised, but only
    after all of them are taken, so that the next page's come next."""
    taken = [list(itertools.islice(readings, len(line.jobs))) for line in lines]
    blank = [reading for own in taken for reading in own if reading.is_blank]
    for reading in blank:
        if reading.error:
            raise ValueError(reading.error)
    return [[each for each in own if not each.is_blank] for own in taken] if blank else taken


def flattened(readings: Readings) -> list[Reading]:
    return [reading for own in readings for reading in own]


def leaves_no_doubt(task: Task, reading: Reading) -> bool:
    """Whether a crop that was read whole needs no second pass."""
    return not reading.is_blank and (task.level != "auto" or _mean_confidence([reading])[0] > _SURE)


class SecondPass:
    def __init__(self, segmenter: Segmenter, recogniser: Recogniser) -> None:
        self._segmenter, self._recogniser = segmenter, recogniser

    def run(
        self, segmentation: Segmentation, first: Iterator[Reading], threads: int = 1
    ) -> tuple[Segmentation, Readings]:
        """`first` gives the first readings of its lines."""
        task, readings = segmentation.task, by_line(segmentation.lines, first)
        if task.regions or task.level in ("line", "word"):
            return segmentation, readings
        if segmentation.is_guess and not readings[0]:
            segmentation = self._segmenter.of_page(task, segmentation.view, threads=threads)
            readings = self._read(segmentation.lines, threads)
        if had_unread_ink := _has_unread_ink(segmentation, readings):
            segmentation, readings = self.find_small_writing(segmentation, readings, None, threads)
        elif _may_be_smaller(segmentation, readings):
            place = _middle_of_longest_line(segmentation)
            segmentation, readings = self.find_small_writing(segmentation, readings, place, threads)
        segmentation, readings = self.correct_orientation(segmentation, readings)
        if had_unread_ink and _has_unread_ink(segmentation, readings):
            segmentation = segmentation._replace(has_unread_ink=True)
        return self.drop_bleed_through(segmentation, readings)

    def find_small_writing(
        self, segmentation: Segmentation, readings: Readings, place: np.ndarray | None, threads: int
    ) -> tuple[Segmentation, Readings]:
        if finer := self._segmenter.of_small_writing(segmentation.task, place, threads):
            again = self._read(finer.lines, threads)
            (sure, count), (was_sure, had) = (
                _mean_confidence(flattened(r)) for r in (again, readings)
            )
            # A finer scale finds more in any grain, so a less sure reading has to hold far more.
            if sure * count > (1 if sure > was_sure else 2) * was_sure * had:
                return finer, again
        return segmentation, readings

    def _read(self, lines: list[SegmentedLine], threads: int = 1) -> Readings:
        return by_line(lines, iter(self._recogniser.read(jobs_of(lines), threads)))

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
        return turned, self._read(turned.lines)

    def drop_bleed_through(
        self, segmentation: Segmentation, readings: Readings
    ) -> tuple[Segmentation, Readings]:
        if not any(line.found.pale for line in segmentation.lines):
            return segmentation, readings
        kept = [
            (line, read)
            for line, read in zip(segmentation.lines, readings, strict=True)
            if not self._is_bleed_through(segmentation, line, read)
        ]
        if len(kept) < len(readings):
            segmentation = segmentation._replace(lines=[line for line, _ in kept])
        return segmentation, [read for _, read in kept]

    def _is_upside_down(self, segmentation: Segmentation, readings: Readings) -> bool:
        strong = [at for at, line in enumerate(segmentation.lines) if not line.found.pale]
        confidence, _ = _mean_confidence([read for at in strong for read in readings[at]])
        if confidence > _beyond_doubt(segmentation):
            return False
        strong.sort(key=lambda at: -sum(reading.canvas.width for reading in readings[at]))
        tried = strong[:_LINES_TO_TRY]
        first = [read for at in tried for read in readings[at]]
        return self._reads_better_flipped(
            segmentation, [segmentation.lines[at] for at in tried], first, upside_down=True
        )

    def _is_bleed_through(
        self, segmentation: Segmentation, line: SegmentedLine, read: list[Reading]
    ) -> bool:
        if not line.found.pale:
            return False
        # A cell's few thin digits measure pale, and read about as well in a mirror.
        is_short_cell = line.found.cell and _mean_confidence(read)[1] < _FEWEST_CHARACTERS
        if is_short_cell:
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
        if confidence > (_beyond_doubt(segmentation) if upside_down else _SURE) or not first:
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
        other, other_count = _mean_confidence([read for own in self._read(others) for read in own])
        fewest = _FEWEST_CHARACTERS if upside_down else 2
        return other > confidence + _MARGIN and other_count >= max(fewest, 0.7 * count)


def _beyond_doubt(segmentation: Segmentation) -> float:
    """The confidence above which a page is not tried upside down. Neat writing seems sure either
    way up, so a page that the line finder has turned is tried whenever that could win."""
    return 1 - _MARGIN if segmentation.view.rotation else _SURE


def _has_unread_ink(segmentation: Segmentation, readings: Readings) -> bool:
    if not segmentation.found:
        return False
    view = segmentation.view
    area = _core.evidence_of(flattened(readings))[2]
    covered = area / (view.picture.width * view.picture.height)
    if covered > _LITTLE_TEXT:
        return False
    ink = _core.ink_share(view.picture.native, usual_step(view))
    return ink > max(_MUCH_INK, covered / _LEAST_COVER)


def _may_be_smaller(segmentation: Segmentation, readings: Readings) -> bool:
    """The line finder takes tiny letters with tall loops for letters that it can just make out.
    Their line is then drawn too small, and only its bad reading shows that."""
    stats = segmentation.found and segmentation.found.detection.stats
    if not stats or stats.x_height > X_HEIGHT:
        return False
    flat = flattened(readings)
    if _mean_confidence(flat)[0] > _SURE:
        return False
    words = [confidence for reading in flat for _, confidence in reading.greedy_words()]
    return sum(words) < UNSURE_PAGE * len(words)


def _middle_of_longest_line(segmentation: Segmentation) -> np.ndarray:
    boxes = (line.found.region.box for line in segmentation.lines)
    corners = np.reshape(max(boxes, key=lambda box: box[2] - box[0]), (2, 2))
    return segmentation.view.to_image(corners.mean(axis=0))


def _mean_confidence(readings: list[Reading]) -> tuple[float, int]:
    """The mean confidence of the characters, and their number."""
    count, total, _ = _core.evidence_of(readings)
    return total / max(1, count), count
