"""Takes tasks through both halves of reading, on several threads.

A thread takes a share of the tasks from their files to finished pages. Python describes the share's
lines, one native call reads them all without the GIL, and Python makes the results' objects.
"""

import itertools
import logging
import os
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from hwrc import _core
from hwrc._ctc.decoder import search_for
from hwrc._ctc.lexicon import Lexicon, entries_of, is_strict
from hwrc._ctc.spotting import SymbolTable
from hwrc._files.atomic import StrPath
from hwrc._images.pictures import Picture
from hwrc._reading.assembly import page_of, page_of_crop, warn_if_unsure
from hwrc._reading.engine import Engine, open_engine
from hwrc._reading.language_models import AUTO, CHOICES
from hwrc._reading.recogniser import Reading, Recogniser
from hwrc._reading.rescoring import Languages
from hwrc._reading.second_pass import Readings, SecondPass, flattened, leaves_no_doubt
from hwrc._reading.segmenter import Job, Segmentation, Segmenter, jobs_of
from hwrc._reading.tasks import Task
from hwrc._results import Page
from hwrc._runtime.checks import named, naming, one_of
from hwrc._runtime.threads import BadInput, ordered_map, worker_count
from hwrc._runtime.timers import StageTimer

_DECODING = ("beam_width", "lexicon", "lm", "pattern", "boost", "prune")

# It is a picture that is read whole. Most need no segmentation, which would take Python about as
# long as all the rest of its work on a line.
_Crop = tuple[Task, Picture]


class Pipeline:
    """Its arguments are `Reader`'s. An `engine` takes the place of the model and the device.

    With a table of `symbols`, which it adds the model's to, each page comes with its pruned scores.
    """

    def __init__(
        self,
        model: StrPath | None = None,
        engine: Engine | None = None,
        *,
        language: str | None = None,
        device: str = "cpu",
        threads: int | None = None,
        split_words: bool = False,
        finder: StrPath | None = None,
        vocabulary: Iterable[str] | StrPath | None = None,
        symbols: SymbolTable | None = None,
        **decoding: Any,
    ) -> None:
        one_of("language", language, (None, *CHOICES))
        for name in decoding.keys() - _DECODING:
            raise TypeError(f"Reader() got an unexpected keyword argument '{name}'")
        decoding = {name: value for name, value in decoding.items() if value is not None}
        words = _vocabulary(vocabulary, language, decoding.get("lexicon"))
        self._threads, self._language = worker_count(threads), language
        engine = engine or open_engine(model, device)
        spec = engine.spec
        self.segmenter = Segmenter(spec.front_end, split_words or spec.level == "word", finder)

        columns = symbols.add(["", *spec.alphabet]) if symbols else []
        self._keeps_scores = bool(symbols)
        self._readings_are_final = not symbols and language != AUTO
        self._languages = Languages(spec, decoding, words)
        if language in (None, AUTO):
            search = search_for(spec.alphabet, decoding)
            self.recogniser = Recogniser(
                engine, search, not decoding, None, bool(language), columns
            )
        else:
            search, rescorer = self._languages.get(str(language))
            self.recogniser = Recogniser(engine, search, False, rescorer, symbols=columns)
        self._second_pass = SecondPass(self.segmenter, self.recogniser)

    def read(self, task: Task) -> Page:
        """One page, with all the threads on its lines."""
        return self.page(*self.segment_and_read(task))

    def segment_and_read(self, task: Task) -> tuple[Segmentation, Readings]:
        with naming(task.title):
            segmentation = self.segmenter.segment(task, task.open(), self._threads)
            readings = self.recogniser.read(jobs_of(segmentation.lines), self._threads)
            return self._second_pass.run(segmentation, iter(readings), self._threads)

    def page(self, segmentation: Segmentation, readings: Readings) -> Page:
        language = self._language
        if language == AUTO:
            flat = flattened(readings)
            if language := self._languages.choose(flat):
                self.recogniser.native.rescore(flat, self._languages.get(language).rescorer)
            elif segmentation.found and flat:
                message = "%s: no language was recognised, so it is read without one"
                logging.getLogger("hwrc").warning(message, segmentation.task.title)
        page = page_of(segmentation, readings, language, self._keeps_scores)
        warn_if_unsure(page, segmentation)
        return page

    def read_tasks(
        self, tasks: Iterable[Task | BadInput], at_hand: bool = True, count: int = 0
    ) -> Iterator[Page | BadInput]:
        """Tasks that are not `at_hand` may be slow to come, so none waits for those after it.

        `count` is about how many there are, if that is known. It lets the threads finish together.
        """
        engine = self.recogniser.engine
        threads = self._threads if at_hand or not engine.on_gpu else 1
        most = engine.share_size if at_hand else 1
        waiting, size, left = iter(tasks), 1, count

        def next_share() -> list[Task | BadInput]:
            """It has as many pages as make a share of lines, going by the last ones."""
            nonlocal left
            share = list(itertools.islice(waiting, 1))
            wanted = most if all(map(_is_one_line, share)) else size
            if left > 0 and threads > 1:
                wanted = min(wanted, max(most // 4, left // (2 * threads), 1))
                left -= wanted
            return share + list(itertools.islice(waiting, wanted - 1))

        for results in ordered_map(self._read_share, iter(next_share, []), threads):
            yield from results
            counts = [len(page.lines) if isinstance(page, Page) else 0 for page in results]
            size = max(1, most // max(counts)) if any(counts) else 1

    def _read_share(self, share: list[Task | BadInput]) -> list[Page | BadInput]:
        """A share may hold pages where lines were expected, so it is read whenever it has enough
        lines, and emptied as it goes. That bounds the pictures that are held decoded."""
        results: list[Page | BadInput] = []
        group: list[_Crop | Segmentation | BadInput] = []
        jobs: list[Job] = []
        most = self.recogniser.engine.share_size
        while share:
            task = share.pop(0)
            begun = self._begin(task, jobs) if isinstance(task, Task) else task
            group.append(begun)
            is_page = isinstance(begun, Segmentation) and begun.found is not None
            if is_page or len(jobs) >= most or not share:
                readings = self.recogniser.read(jobs)
                waiting = iter(readings)
                with StageTimer("CTC decoding"):
                    results += [self._finish(each, waiting) for each in group]
                # The readings are left as the pictures' last holders, to free them without the GIL.
                group, jobs = [], []
                del task, begun
                _core.empty_readings(readings)
        return results

    def _begin(self, task: Task, jobs: list[Job]) -> _Crop | Segmentation | BadInput:
        """Adds the task's lines to `jobs`."""
        try:
            picture = task.open()
            if job := self.segmenter.crop_job(task, picture):
                jobs.append(job)
                return task, picture
            segmentation = self.segmenter.segment(task, picture)
        except (ValueError, OSError, MemoryError) as error:
            return _failure(task, error)
        jobs += jobs_of(segmentation.lines)
        return segmentation

    def _finish(
        self, begun: _Crop | Segmentation | BadInput, readings: Iterator[Reading]
    ) -> Page | BadInput:
        """Takes the task's lines from `readings`."""
        if not isinstance(begun, tuple):
            return begun
        task = begun[0]
        try:
            if not isinstance(begun, Segmentation):
                picture, reading = begun[1], next(readings)
                if self._readings_are_final and leaves_no_doubt(task, reading):
                    return page_of_crop(task, picture, reading, self._language)
                begun, readings = self.segmenter.segment(task, picture), iter([reading])
            return self.page(*self._second_pass.run(begun, readings))
        except (ValueError, OSError, MemoryError) as error:
            return _failure(task, error)


def _failure(task: Task, error: BadInput | MemoryError) -> BadInput:
    failure = named(task.title, error) if isinstance(error, ValueError | MemoryError) else error
    return failure.with_traceback(None)  # Its frames would keep the image alive.


def _vocabulary(
    given: Iterable[str] | StrPath | None, language: str | None, lexicon: Any
) -> list[str]:
    """The words to add to the language. A lexicon takes its place instead, which may surprise."""
    if (
        language
        and lexicon is not None
        and (not isinstance(lexicon, Lexicon) or is_strict(lexicon))
    ):
        warnings.warn(
            "the lexicon takes the place of the language's dictionary, so no other word can be "
            "read; --vocabulary (vocabulary=) adds words to the language instead",
            stacklevel=4,
        )
    if given is None:
        return []
    if language is None or lexicon is not None:
        raise ValueError("a vocabulary adds to a language, so it needs one, and no lexicon")
    words = Lexicon.from_file(given) if isinstance(given, str | os.PathLike) else Lexicon(given)
    return entries_of(words)


def _is_one_line(task: Task | BadInput) -> bool:
    return isinstance(task, Task) and task.level in ("line", "word")
