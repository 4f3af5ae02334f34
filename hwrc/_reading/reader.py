"""From images to text."""

import functools
import itertools
import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from hwrc import _core
from hwrc._arrays.checks import naming, one_of
from hwrc._arrays.parallel import BadInput, catching, ordered_map, raising, worker_count
from hwrc._ctc.decoder import Decoder
from hwrc._ctc.hypothesis import Hypothesis
from hwrc._ctc.on_device import GREEDY
from hwrc._files.atomic import StrPath
from hwrc._formats.results import Line, Page, Word, enclosing, mean_confidence
from hwrc._images.coefficients import Buffer
from hwrc._images.pictures import Picture, open_document
from hwrc._layout.canvas import Canvas, find_canvas, line_canvas
from hwrc._layout.regions import LEVELS, Level, page_lines, plain_line, whole
from hwrc._model.spec import PIXELS_PER_FRAME
from hwrc._reading.engine import open_engine
from hwrc._reading.languages import LANGUAGES, lexicon_of, model_of, spellable_words
from hwrc._reading.tasks import Task, known_layout, tasks_of

_DECODING = ("beam_width", "lexicon", "lm", "pattern", "boost", "prune")


@dataclass(frozen=True)
class _Draft:
    """A page whose lines are found. A line has one canvas, or one for each word."""

    task: Task
    size: tuple[int, int]
    lines: list[list[Canvas]]
    found_by_layout: bool

    @property
    def jobs(self) -> list[tuple[Canvas, bool]]:
        """Each canvas, and whether it holds a single word."""
        return [
            (c, self.task.level == "word" or len(line) > 1) for line in self.lines for c in line
        ]


class Reader:
    """Reads words, lines and pages. Threads may share one.

    model: a .onnx or .safetensors file, or a folder that training wrote. None is the bundled one.
    language: "en", "fr" or "de" adds that language's dictionary and character model.
    device: "cpu", "cuda" or "cuda:N".
    threads: by default, every core.
    split_words: cut lines into words before reading, as a model trained on words alone always does.
    decoding: `Decoder`'s beam_width, lexicon, lm, pattern, boost and prune. With none of them and
        no language, decoding is greedy.
    """

    def __init__(
        self,
        model: StrPath | None = None,
        *,
        language: str | None = None,
        device: str = "cpu",
        threads: int | None = None,
        split_words: bool = False,
        **decoding: Any,
    ) -> None:
        one_of("language", language, (None, *LANGUAGES))
        for name in decoding.keys() - _DECODING:
            raise TypeError(f"Reader() got an unexpected keyword argument '{name}'")
        self._threads = worker_count(threads)
        self._engine = open_engine(model, device)
        spec = self._engine.spec
        self._front_end, self._split_words = spec.front_end, split_words or spec.level == "word"
        self._spaces = [column for column, token in enumerate(spec.alphabet, 1) if token.isspace()]

        decoding = {name: value for name, value in decoding.items() if value is not None}
        if language and "lexicon" not in decoding:
            words = spellable_words(language, spec.alphabet)
            decoding["lexicon"] = lexicon_of(words, LANGUAGES[language])
        if language and "lm" not in decoding:
            decoding["lm"] = model_of(language, LANGUAGES[language])
        self._nbest = 1 if decoding else GREEDY
        self._decoder = Decoder(spec.alphabet, kind="logits", threads=1, **decoding)

    def read(self, source: Any, *, level: Level = "auto", layout: StrPath | None = None) -> Page:
        """Reads a path, a file's bytes, a numpy array or a PIL image.

        level: "page", "line", "word" (no spaces), or "auto" to tell a page from the other two.
        layout: an ALTO or PAGE file, whose lines are then read in place of those that hwrc finds.
        """
        one_of("level", level, LEVELS)
        document = open_document(source)
        task = Task(document.name, document.only_page, level, regions=known_layout(layout))
        draft = self._draft(task)
        return self._page(draft, iter(self._recognise(draft.jobs, self._threads)))

    def read_many(
        self, sources: Iterable[Any], *, level: Level = "auto", return_errors: bool = False
    ) -> Iterator[Any]:
        """Yields a Page for each page of each source, in order, holding only a few at a time.

        A bad source raises in its turn, and the iterator can go on after it. With
        `return_errors`, its exception is yielded instead.
        """
        one_of("level", level, LEVELS)
        if isinstance(sources, str | os.PathLike | Buffer):
            raise ValueError("sources must be a collection; `read` takes a single one")
        documents = map(catching(open_document), sources)
        tasks = (task for document in documents for task in tasks_of(document, level))
        results = self._read_tasks(tasks, at_hand=isinstance(sources, Collection))
        return results if return_errors else raising(results)

    def _read_tasks(
        self, tasks: Iterable[Task | BadInput], at_hand: bool = True
    ) -> Iterator[Page | BadInput]:
        """Tasks that are not `at_hand` may be slow to come, so no thread waits to gather them."""
        if self._engine.on_gpu:
            drafts = ordered_map(self._attempt_draft, tasks, self._threads)
            yield from self._read_drafts(drafts, 4 * self._engine.batch_size)
            return

        def read_share(share: list[Task | BadInput]) -> list[Page | BadInput]:
            return list(self._read_drafts(map(self._attempt_draft, share), self._engine.batch_size))

        # A thread's share is one page, or a batch while the images turn out to be single lines.
        # Several threads take half as many, so that they finish closer together.
        waiting, size = iter(tasks), 1
        most = max(1, self._engine.batch_size // min(2, self._threads)) if at_hand else 1
        shares = iter(lambda: list(itertools.islice(waiting, size)), [])
        for results in ordered_map(read_share, shares, self._threads):
            yield from results
            lines = all(isinstance(page, Page) and len(page.lines) == 1 for page in results)
            size = most if lines else 1

    def _read_drafts(
        self, drafts: Iterator[_Draft | BadInput], enough: int
    ) -> Iterator[Page | BadInput]:
        """Gathers pages until they have `enough` lines for the network."""
        while True:
            group: list[_Draft | BadInput] = []
            jobs: list[tuple[Canvas, bool]] = []
            for draft in drafts:
                group.append(draft)
                jobs += draft.jobs if isinstance(draft, _Draft) else []
                if max(len(jobs), len(group)) >= enough:
                    break
            if not group:
                return
            words = iter(self._recognise(jobs, threads=1))
            yield from (self._page(d, words) if isinstance(d, _Draft) else d for d in group)

    def _attempt_draft(self, task: Task | BadInput) -> _Draft | BadInput:
        return catching(self._draft)(task) if isinstance(task, Task) else task

    def _draft(self, task: Task) -> _Draft:
        with naming(task.name if task.number == 1 else f"{task.name}, page {task.number}"):
            picture = task.open()
            picture, known = task.regions(picture) if task.regions else (picture, None)
            lines, by_layout = self._lines(picture, task, known)
        return _Draft(task, (picture.width, picture.height), lines, by_layout)

    def _lines(
        self, picture: Picture, task: Task, known: list[_core.Region] | None
    ) -> tuple[list[list[Canvas]], bool]:
        """Each line's canvases, and whether layout found them."""
        split, by_layout = self._split_words and task.level != "word", False
        if known is not None:
            regions = known
        elif task.level in ("line", "word"):
            regions = [whole(picture)]
        elif task.level == "auto" and (line := plain_line(picture, self._front_end)):
            if self._front_end.any_width and not split:
                return [[line]], False
            regions = [line.region]
        else:
            regions = page_lines(picture, task.level)
            by_layout = [region.box for region in regions] != [picture.box]
        return [self._canvases(picture, region, split) for region in regions], by_layout

    def _canvases(self, picture: Picture, region: _core.Region, split: bool) -> list[Canvas]:
        regions = [region]
        if split:
            from hwrc._layout.words import find_words

            line = line_canvas(picture, region, self._front_end)
            regions = find_words(line) if line else []
        canvases = (find_canvas(picture, region, self._front_end) for region in regions)
        return [canvas for canvas in canvases if canvas is not None]

    def _recognise(self, jobs: Sequence[tuple[Canvas, bool]], threads: int) -> list[list[Word]]:
        """Each job's words. Canvases of like width share a batch."""
        order = sorted(range(len(jobs)), key=lambda i: jobs[i][0].width)
        size = self._engine.batch_size
        if not self._engine.on_gpu:  # Smaller batches keep several threads evenly busy.
            size = min(size, 1 + len(jobs) // (2 * threads - 1))
        batches = [[jobs[i] for i in order[at : at + size]] for at in range(0, len(order), size)]
        found = ordered_map(self._recognise_batch, batches, threads if len(batches) > 1 else 1)
        words = dict(zip(order, itertools.chain.from_iterable(found), strict=True))
        return [words[i] for i in range(len(jobs))]

    def _recognise_batch(self, jobs: Sequence[tuple[Canvas, bool]]) -> list[list[Word]]:
        return self._decode(jobs, *self._engine.scores([canvas for canvas, _ in jobs]))

    def _decode(
        self, jobs: Sequence[tuple[Canvas, bool]], scores: Any, lengths: list[int] | None
    ) -> list[list[Word]]:
        for row, (_, single_word) in zip(scores, jobs, strict=True):
            for space in self._spaces if single_word else ():  # A space there is a blank.
                row[:, 0], row[:, space] = row[:, 0].clip(min=row[:, space]), float("-inf")
        batch = self._decoder._batch(scores, lengths, "BTC")
        results = self._decoder._hypotheses(batch, self._nbest)
        return [
            _words(job[0], best[0]) if best else [] for job, best in zip(jobs, results, strict=True)
        ]

    def _page(self, draft: _Draft, words_by_canvas: Iterator[list[Word]]) -> Page:
        lines = []
        for canvases in draft.lines:
            words = [word for _ in canvases for word in next(words_by_canvas)]
            if words and not (draft.found_by_layout and is_speck(words)):
                text, box = " ".join(w.text for w in words), enclosing([w.box for w in words])
                lines.append(Line(text, box, mean_confidence(words), tuple(words)))
        return Page(tuple(lines), *draft.size, draft.task.name, draft.task.number)


def _words(canvas: Canvas, hypothesis: Hypothesis) -> list[Word]:
    """Words part at the space that the network saw between them."""
    words = hypothesis.words
    before = {span[0]: previous for previous, span in itertools.pairwise(hypothesis.spans)}
    middles = (sum(before[word.span[0]]) * PIXELS_PER_FRAME // 2 for word in words[1:])
    cuts = [0, *middles, canvas.width]
    boxes = canvas.boxes(cuts)
    return [Word(word.text, box, word.confidence) for word, box in zip(words, boxes, strict=False)]


def is_speck(words: list[Word]) -> bool:
    """What layout took for a line, and reads as a stray mark or as a few unsure characters."""
    letters = sum(character.isalnum() for word in words for character in word.text)
    return letters == 0 or (letters <= 3 and mean_confidence(words) < 0.3)


@functools.cache
def _bundled_reader() -> Reader:
    return Reader()


def read(source: Any, *, level: Level = "auto") -> Page:
    """`Reader().read(source)`, on one shared reader."""
    return _bundled_reader().read(source, level=level)
