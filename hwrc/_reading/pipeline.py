"""Takes tasks through both halves of reading, on several threads."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

from hwrc._checks import one_of
from hwrc._ctc.decoder import search_for
from hwrc._files.atomic import StrPath
from hwrc._reading.engine import open_engine
from hwrc._reading.language_models import CHOICES
from hwrc._reading.pages import page_of, warn_if_unsure
from hwrc._reading.recogniser import Reading, Recogniser
from hwrc._reading.rescoring import LanguageRescorer
from hwrc._reading.second_pass import Readings, SecondPass, by_line
from hwrc._reading.segmenter import Job, Segmentation, Segmenter
from hwrc._reading.tasks import Task
from hwrc._results import Page
from hwrc._threads import BadInput, catching, ordered_map, worker_count

_DECODING = ("beam_width", "lexicon", "lm", "pattern", "boost", "prune")


class Pipeline:
    """Its arguments are `Reader`'s."""

    def __init__(
        self,
        model: StrPath | None = None,
        *,
        language: str | None = None,
        device: str = "cpu",
        threads: int | None = None,
        split_words: bool = False,
        finder: StrPath | None = None,
        **decoding: Any,
    ) -> None:
        one_of("language", language, (None, *CHOICES))
        for name in decoding.keys() - _DECODING:
            raise TypeError(f"Reader() got an unexpected keyword argument '{name}'")
        decoding = {name: value for name, value in decoding.items() if value is not None}
        self._threads = worker_count(threads)
        engine = open_engine(model, device)
        spec = engine.spec
        self.segmenter = Segmenter(spec.front_end, split_words or spec.level == "word", finder)

        self._rescorer = LanguageRescorer(language, spec, decoding) if language else None
        if self._rescorer and self._rescorer.fixed:
            self.recogniser = Recogniser(engine, self._rescorer.fixed, greedy=False)
        else:
            self.recogniser = Recogniser(engine, search_for(spec.alphabet, decoding), not decoding)
        self._second_pass = SecondPass(self.segmenter, self.recogniser)

    def read(self, task: Task) -> Page:
        """One page, with all the threads on its lines."""
        return self._delivered(*self.segment_and_read(task))

    def segment_and_read(self, task: Task) -> tuple[Segmentation, Readings]:
        segmentation = self.segmenter.segment(task, self._threads)
        return self.second_pass(
            segmentation, self.recogniser.read(segmentation.jobs, self._threads)
        )

    def second_pass(
        self, segmentation: Segmentation, readings: list[Reading]
    ) -> tuple[Segmentation, Readings]:
        return self._second_pass.run(segmentation, by_line(segmentation.lines, readings))

    def page(self, segmentation: Segmentation, readings: Readings) -> Page:
        flat = [reading for line in readings for reading in line]
        if self._rescorer:
            return page_of(segmentation, flat, *self._rescorer.words(flat))
        return page_of(
            segmentation,
            flat,
            [reading.best.words if reading.best else () for reading in flat],
            None,
        )

    def read_tasks(
        self, tasks: Iterable[Task | BadInput], at_hand: bool = True
    ) -> Iterator[Page | BadInput]:
        """Tasks that are not `at_hand` may be slow to come, so none waits for those after it."""
        engine = self.recogniser.engine

        def read_share(share: list[Task | BadInput]) -> list[Page | BadInput]:
            return list(self._read_segmentations(map(self._try_segment, share), engine.batch_size))

        # A thread takes its share from the files to the finished pages, also with a GPU. A share
        # is as many pages as fill a batch, going by the last ones. Several threads on a CPU take
        # half as many, so that they finish closer together.
        threads = self._threads if at_hand or not engine.on_gpu else 1
        most = max(1, engine.batch_size // (1 if engine.on_gpu else min(2, threads)))
        most = most if at_hand else 1
        waiting, size = iter(tasks), 1

        def next_share() -> list[Task | BadInput]:
            share = list(itertools.islice(waiting, 1))
            # A batch costs a GPU nearly as much for one line as for all, so none is left short
            # where the level says that each task is one line.
            fills = engine.on_gpu and all(map(_is_one_line, share))
            return share + list(itertools.islice(waiting, (most if fills else size) - 1))

        shares = iter(next_share, [])
        for results in ordered_map(read_share, shares, threads):
            yield from results
            counts = [len(page.lines) if isinstance(page, Page) else 0 for page in results]
            size = max(1, most // max(counts)) if all(counts) else 1

    def _read_segmentations(
        self, segmentations: Iterator[Segmentation | BadInput], enough: int
    ) -> Iterator[Page | BadInput]:
        """Gathers pages until they have `enough` lines for the network."""
        while True:
            group: list[Segmentation | BadInput] = []
            jobs: list[Job] = []
            for segmentation in segmentations:
                group.append(segmentation)
                jobs += segmentation.jobs if isinstance(segmentation, Segmentation) else []
                if max(len(jobs), len(group)) >= enough:
                    break
            if not group:
                return
            yield from self._pages(group, iter(self.recogniser.read(jobs)))

    def _pages(
        self, group: list[Segmentation | BadInput], readings: Iterator[Reading]
    ) -> Iterator[Page | BadInput]:
        def finish(segmentation: Segmentation) -> Page:
            own = list(itertools.islice(readings, len(segmentation.jobs)))
            return self._delivered(*self.second_pass(segmentation, own))

        return (
            catching(finish)(segmentation)
            if isinstance(segmentation, Segmentation)
            else segmentation
            for segmentation in group
        )

    def _delivered(self, segmentation: Segmentation, readings: Readings) -> Page:
        page = self.page(segmentation, readings)
        warn_if_unsure(page, segmentation.task.title)
        return page

    def _try_segment(self, task: Task | BadInput) -> Segmentation | BadInput:
        return catching(self.segmenter.segment)(task) if isinstance(task, Task) else task


def _is_one_line(task: Task | BadInput) -> bool:
    return isinstance(task, Task) and task.level in ("line", "word")
