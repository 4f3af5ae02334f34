"""Takes tasks through both halves of reading, on several threads."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

from hwrc._arrays.checks import one_of
from hwrc._arrays.parallel import BadInput, catching, ordered_map, worker_count
from hwrc._ctc.decoder import search_for
from hwrc._files.atomic import StrPath
from hwrc._formats.results import Page
from hwrc._reading.doubts import Doubts, Readings, by_line
from hwrc._reading.drafts import Draft, Drafter, Job
from hwrc._reading.engine import open_engine
from hwrc._reading.languages import CHOICES
from hwrc._reading.linguist import Linguist
from hwrc._reading.pages import page_of, warn_if_unsure
from hwrc._reading.recogniser import Reading, Recogniser
from hwrc._reading.tasks import Task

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
        self.drafter = Drafter(spec.front_end, split_words or spec.level == "word", finder)

        self._linguist = Linguist(language, spec.alphabet, decoding) if language else None
        if self._linguist and self._linguist.fixed:
            self.recogniser = Recogniser(engine, self._linguist.fixed, greedy=False)
        else:
            self.recogniser = Recogniser(engine, search_for(spec.alphabet, decoding), not decoding)
        self._doubts = Doubts(self.drafter, self.recogniser)

    def read(self, task: Task) -> Page:
        """One page, with all the threads on its lines."""
        return self._delivered(*self.settled(task))

    def settled(self, task: Task) -> tuple[Draft, Readings]:
        draft = self.drafter.draft(task, self._threads)
        return self.settle(draft, self.recogniser.read(draft.jobs, self._threads))

    def settle(self, draft: Draft, readings: list[Reading]) -> tuple[Draft, Readings]:
        return self._doubts.settle(draft, by_line(draft.lines, readings))

    def page(self, draft: Draft, readings: Readings) -> Page:
        flat = [reading for line in readings for reading in line]
        if self._linguist:
            return page_of(draft, flat, *self._linguist.words(flat))
        return page_of(
            draft, flat, [reading.best.words if reading.best else () for reading in flat], None
        )

    def read_tasks(
        self, tasks: Iterable[Task | BadInput], at_hand: bool = True
    ) -> Iterator[Page | BadInput]:
        """Tasks that are not `at_hand` may be slow to come, so none waits for those after it."""
        engine = self.recogniser.engine

        def read_share(share: list[Task | BadInput]) -> list[Page | BadInput]:
            return list(self._read_drafts(map(self._attempt_draft, share), engine.batch_size))

        # A thread takes its share from the files to the finished pages, also with a GPU. A share
        # is as many pages as fill a batch, going by the last ones. Several threads take half as
        # many, so that they finish closer together.
        threads = self._threads if at_hand or not engine.on_gpu else 1
        most = max(1, engine.batch_size // min(2, threads)) if at_hand else 1
        waiting, size = iter(tasks), 1
        shares = iter(lambda: list(itertools.islice(waiting, size)), [])
        for results in ordered_map(read_share, shares, threads):
            yield from results
            counts = [len(page.lines) if isinstance(page, Page) else 0 for page in results]
            size = max(1, most // max(counts)) if all(counts) else 1

    def _read_drafts(
        self, drafts: Iterator[Draft | BadInput], enough: int
    ) -> Iterator[Page | BadInput]:
        """Gathers pages until they have `enough` lines for the network."""
        while True:
            group: list[Draft | BadInput] = []
            jobs: list[Job] = []
            for draft in drafts:
                group.append(draft)
                jobs += draft.jobs if isinstance(draft, Draft) else []
                if max(len(jobs), len(group)) >= enough:
                    break
            if not group:
                return
            yield from self._pages(group, iter(self.recogniser.read(jobs)))

    def _pages(
        self, group: list[Draft | BadInput], readings: Iterator[Reading]
    ) -> Iterator[Page | BadInput]:
        def finish(draft: Draft) -> Page:
            own = list(itertools.islice(readings, len(draft.jobs)))
            return self._delivered(*self.settle(draft, own))

        return (catching(finish)(draft) if isinstance(draft, Draft) else draft for draft in group)

    def _delivered(self, draft: Draft, readings: Readings) -> Page:
        page = self.page(draft, readings)
        warn_if_unsure(page, draft.task.title)
        return page

    def _attempt_draft(self, task: Task | BadInput) -> Draft | BadInput:
        return catching(self.drafter.draft)(task) if isinstance(task, Task) else task
