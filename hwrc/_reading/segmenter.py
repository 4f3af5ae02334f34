"""The first half of reading: from a task to its lines' canvases."""

import threading
from dataclasses import dataclass
from typing import TYPE_CHECKING

from hwrc import _core
from hwrc._checks import naming
from hwrc._files.atomic import StrPath
from hwrc._images.pictures import Picture
from hwrc._model.spec import FrontEnd
from hwrc._normalisation.canvas import Canvas, find_canvas, line_canvas
from hwrc._reading.tasks import Task
from hwrc._segmentation.regions import FoundLine, is_one_line, plain_line, whole
from hwrc._segmentation.views import View
from hwrc._threads import shared_map

if TYPE_CHECKING:
    from hwrc._segmentation.line_finder import LineFinder
    from hwrc._segmentation.lines import DetectedLines

Job = tuple[Canvas, bool]  # And whether it holds a single word.


@dataclass(frozen=True)
class SegmentedLine:
    found: FoundLine
    canvases: list[Canvas]  # One, or one for each word.


@dataclass(frozen=True)
class Segmentation:
    task: Task
    view: View
    lines: list[SegmentedLine]
    found: "DetectedLines | None" = None  # If the line finder gave the lines.

    def jobs_of(self, lines: list[SegmentedLine]) -> list[Job]:
        word = self.task.level == "word"
        return [(c, word or len(line.canvases) > 1) for line in lines for c in line.canvases]

    @property
    def jobs(self) -> list[Job]:
        return self.jobs_of(self.lines)


class Segmenter:
    def __init__(self, front_end: FrontEnd, split_words: bool, finder: StrPath | None) -> None:
        self._front_end, self._split_words = front_end, split_words
        self._lock = threading.Lock()
        # The bundled finder waits until a page needs it. A bad file is better named at once.
        self._finder = None if finder is None else _open_finder(finder)

    def segment(self, task: Task, threads: int = 1) -> Segmentation:
        with naming(task.title):
            picture = task.open()
            if task.regions:
                picture, regions = task.regions(picture)
                return self.of_regions(task, View.of(picture), regions)
            view = View.of(picture)
            if task.level in ("line", "word"):
                return self.of_regions(task, view, [whole(picture)])
            if task.level == "auto" and (line := plain_line(picture, self._front_end)):
                if self._front_end.any_width and not self._split_words:
                    return Segmentation(task, view, [SegmentedLine(FoundLine(line.region), [line])])
                return self.of_regions(task, view, [line.region])
            return self.of_page(task, view, threads=threads)

    def of_regions(self, task: Task, view: View, regions: list[_core.Region]) -> Segmentation:
        lines = [self.line(task, view.picture, FoundLine(region)) for region in regions]
        return Segmentation(task, view, lines)

    def of_page(
        self, task: Task, view: View, may_turn: bool = True, threads: int = 1
    ) -> Segmentation:
        return self.of_found(task, self.find_lines(view, may_turn, threads), threads)

    def of_found(self, task: Task, found: "DetectedLines", threads: int = 1) -> Segmentation:
        view = found.view
        if task.level == "auto" and is_one_line(
            view.picture, [line.region for line in found.lines]
        ):
            # It is read whole, exactly as its own level would read it.
            return self.of_regions(task, view, [whole(view.picture)])
        lines = shared_map(lambda line: self.line(task, view.picture, line), found.lines, threads)
        return Segmentation(task, view, lines, found)

    def find_lines(self, view: View, may_turn: bool = True, threads: int = 1) -> "DetectedLines":
        from hwrc._segmentation.lines import find_lines

        with self._lock:
            self._finder = self._finder or _open_finder(None)
        return find_lines(view, self._finder.with_threads(threads), may_turn)

    def line(self, task: Task, picture: Picture, found: FoundLine) -> SegmentedLine:
        parts = [found.region]
        if self._split_words and task.level != "word":
            from hwrc._segmentation.words import find_words

            line = line_canvas(picture, found.region, self._front_end)
            parts = find_words(line) if line else []
        canvases = (find_canvas(picture, part, self._front_end) for part in parts)
        return SegmentedLine(found, [canvas for canvas in canvases if canvas])


def _open_finder(model: StrPath | None) -> "LineFinder":
    from hwrc._segmentation.line_finder import LineFinder

    return LineFinder(model)
