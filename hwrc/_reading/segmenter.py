"""The first half of reading: from a task to the regions of its lines."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hwrc import _core
from hwrc._files.atomic import StrPath
from hwrc._formats.layouts.model import Layout
from hwrc._images.pictures import Picture
from hwrc._model.canvas import Canvas, find_canvas, line_canvas
from hwrc._model.spec import FrontEnd
from hwrc._reading.tasks import Task
from hwrc._results import Origin
from hwrc._runtime.threads import ForkSafeLock
from hwrc._runtime.timers import StageTimer
from hwrc._segmentation.detection import Finder, crosswise_pass, step_of_small_writing
from hwrc._segmentation.line_finder import open_finder
from hwrc._segmentation.lines import DetectedLines, find_lines, lines_of
from hwrc._segmentation.outlines import Outline
from hwrc._segmentation.regions import FoundLine, Level, is_one_line, plain_line, whole
from hwrc._segmentation.views import View

# It is a canvas, or a picture and a region of it, and what that holds. With no region the whole
# picture is read, but at the level "auto" only if it plainly is one line.
Job = tuple[_core.Picture | Canvas, _core.Region | None, Level]


class SegmentedLine(NamedTuple):
    detected_line: FoundLine
    jobs: list[Job]  # There is one, or one for each word.
    view: View | None = None  # A given or crosswise line has its own, in place of the page's.
    origin: Origin | None = None


class Segmentation(NamedTuple):
    task: Task
    view: View
    lines: list[SegmentedLine]
    detection: DetectedLines | None = None  # It is set if the line finder gave the lines.
    is_guess: bool = False  # The picture is taken for one line. If it reads as blank, it is a page.
    layout: Layout | None = None  # It is set if a file gave them, and is placed on the page.

    @property
    def is_crop(self) -> bool:
        return self.detection is None and self.layout is None


class Segmenter:
    def __init__(self, front_end: FrontEnd, split_words: bool, finder: StrPath | None) -> None:
        self._front_end, self._split_words = front_end, split_words
        self._reads_whole_lines = front_end.any_width and not split_words
        self._lock = ForkSafeLock()
        # The bundled finder waits until a page needs it. A bad file is better named at once.
        self._finder = None if finder is None else open_finder(finder)

    def segment(self, task: Task, picture: Picture, threads: int = 1) -> Segmentation:
        if isinstance(task.given, Layout):
            return self._of_layout(task, task.given, picture, threads)
        if task.given:
            view, region = task.given.locate(picture)
            return self.of_regions(task, view, [region])
        view = View.of(picture)
        picture = view.picture
        if task.level in ("line", "word"):
            return self.of_regions(task, view, [whole(picture)])
        if task.level == "auto" and picture.native.may_be_a_line():
            if self._reads_whole_lines:
                line = SegmentedLine(FoundLine(whole(picture)), [(picture.native, None, "auto")])
                return Segmentation(task, view, [line], is_guess=True)
            if plain_line(picture, self._front_end):
                return self.of_regions(task, view, [whole(picture)])
        return self.of_page(task, view, threads=threads)

    def of_regions(self, task: Task, view: View, regions: list[_core.Region]) -> Segmentation:
        lines = [self.line(task, view.picture, FoundLine(region)) for region in regions]
        return Segmentation(task, view, lines)

    def _of_layout(
        self, task: Task, layout: Layout, picture: Picture, threads: int
    ) -> Segmentation:
        frame, lines = layout.frame, []
        shown = frame.view(picture)
        for at, given in enumerate(layout.lines):
            if given.polygon is not None:
                view, region = Outline.of(given, frame).locate(shown)
                line = self.line(task, view.picture, FoundLine(region, given.region))
                lines.append(line._replace(view=view, origin=(given.region, at)))
        placed = layout.placed_on(picture)
        lines += self._in_empty_regions(task, placed, View.of(shown), threads)
        lines.sort(key=lambda line: line.detected_line.block)
        views = [line.view for line in lines if line.view] or [View.of(shown)]
        # The page lies as its middle line does, if they are sorted by their direction.
        view = sorted(views, key=lambda view: view.rotation)[len(views) // 2]
        return Segmentation(task, view, lines, layout=placed)

    def _in_empty_regions(
        self, task: Task, layout: Layout, view: View, threads: int
    ) -> list[SegmentedLine]:
        """Finds the lines of each region that has none, with the rest of the page blanked out."""
        lines, filled = [], {line.region for line in layout.lines}
        for number, region in enumerate(layout.regions):
            if number in filled or region.polygon is None or len(region.polygon) < 3:
                continue
            detected = self.find_lines(
                view.masked(view.from_image(region.polygon)), threads=threads
            )
            for found in detected.lines:
                line = self.line(task, detected.view.picture, found._replace(block=number))
                lines.append(line._replace(view=detected.view, origin=(number, None)))
        return lines

    def of_page(
        self,
        task: Task,
        view: View,
        may_turn: bool = True,
        threads: int = 1,
        step: float | None = None,
    ) -> Segmentation:
        found = self.find_lines(view, may_turn, threads, step)
        view, regions = found.view, [line.region for line in found.lines]
        if task.level == "auto" and is_one_line(view.picture, regions):
            # It is read whole, exactly as its own level would read it.
            return self.of_regions(task, view, [whole(view.picture)])
        lines = [self.line(task, view.picture, line) for line in found.lines]
        return Segmentation(task, view, lines, found)

    def of_small_writing(
        self, task: Task, place: np.ndarray | None, threads: int
    ) -> Segmentation | None:
        """`place` is a point of the image that is known to have writing."""
        view = View.of(task.open())
        place = None if place is None else view.from_image(place)
        with StageTimer("layout"):
            step = step_of_small_writing(view, self._line_finder(threads), place)
        return self.of_page(task, view, True, threads, step) if step else None

    def find_lines(
        self, view: View, may_turn: bool = True, threads: int = 1, step: float | None = None
    ) -> DetectedLines:
        finder = self._line_finder(threads)
        with StageTimer("layout"):
            return find_lines(view, finder, may_turn, step)

    def crosswise_lines(self, segmentation: Segmentation, threads: int) -> list[SegmentedLine]:
        """Returns the lines that run up or down a page. Each has its own view."""
        finder, main = self._line_finder(threads), segmentation.detection
        with StageTimer("layout"):
            if not (main and (detection := crosswise_pass(main.last_pass, finder))):
                return []
            found = lines_of(detection, finder)
        lines = (self.line(segmentation.task, found.view.picture, line) for line in found.lines)
        return [line._replace(view=found.view) for line in lines]

    def _line_finder(self, threads: int) -> Finder:
        if self._finder is None:
            with self._lock:
                self._finder = self._finder or open_finder()
        return Finder(self._finder, threads)

    def line(self, task: Task, picture: Picture, found: FoundLine) -> SegmentedLine:
        level: Level = "word" if task.level == "word" else "line"
        if self._reads_whole_lines:
            return SegmentedLine(found, [(picture.native, found.region, level)])
        parts = [found.region]
        if self._split_words and level == "line":
            from hwrc._segmentation.words import find_words

            line = line_canvas(picture, found.region, self._front_end)
            parts = find_words(line) if line else []
        canvases = list(filter(None, (find_canvas(picture, p, self._front_end) for p in parts)))
        level = "word" if len(canvases) > 1 else level
        return SegmentedLine(found, [(canvas, None, level) for canvas in canvases])


def jobs_of(lines: list[SegmentedLine]) -> list[Job]:
    return [job for line in lines for job in line.jobs]


def longest(jobs: list[Job], count: int) -> Sequence[int]:
    """Returns the places of the widest jobs, in their order."""

    def width(at: int) -> float:
        source, region, _ = jobs[at]
        left, _, right, _ = (
            region or (source.region if isinstance(source, Canvas) else source.whole())
        ).box
        return right - left

    places = range(len(jobs))
    return places if len(jobs) <= count else sorted(sorted(places, key=width)[-count:])
