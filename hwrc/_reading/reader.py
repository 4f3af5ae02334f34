"""From images to text."""

import functools
import operator
import os
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from hwrc._checks import one_of
from hwrc._files.atomic import StrPath
from hwrc._images.coefficients import Buffer
from hwrc._images.pictures import open_document, open_documents
from hwrc._reading.pipeline import Pipeline
from hwrc._reading.tasks import Task, known_layout, tasks_of
from hwrc._results import Page, without_details
from hwrc._segmentation.regions import LEVELS, Level
from hwrc._threads import raising


class Reader:
    """Reads words, lines and pages. Threads may share one.

    model: a .onnx or .safetensors file, or a folder that training wrote. None is the bundled one.
    language: "en", "fr" or "de" adds that language's dictionary and character model. "auto"
        chooses one of them for each page, or none.
    device: "cpu", "cuda" or "cuda:N".
    threads: by default, every core.
    split_words: cut lines into words before reading, as a model trained on words alone always does.
    finder: a line finder's file, or the folder that training wrote. None is the bundled one.
    vocabulary: names and terms to add to the language's dictionary, or the path of a list of them.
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
        finder: StrPath | None = None,
        vocabulary: Iterable[str] | StrPath | None = None,
        **decoding: Any,
    ) -> None:
        self._pipeline = Pipeline(
            model,
            None,
            language=language,
            device=device,
            threads=threads,
            split_words=split_words,
            finder=finder,
            vocabulary=vocabulary,
            symbols=None,
            **decoding,
        )

    def read(self, source: Any, *, level: Level = "auto", layout: StrPath | None = None) -> Page:
        """Reads a path, a file's bytes, a numpy array or a PIL image.

        level: "page", "line", "word" (no spaces), or "auto" to tell a page from the other two.
        layout: an ALTO or PAGE file, whose lines are then read in place of those that hwrc finds.

        Returns:
            The `Page`. It has no lines if the image is blank.

        Raises:
            OSError: A file cannot be opened.
            ValueError: The image is damaged, is too large, or has several pages.
        """
        one_of("level", level, LEVELS)
        document = open_document(source)
        task = Task(document.name, document.only_page, level, regions=known_layout(layout))
        return without_details(self._pipeline.read(task))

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
        at_hand = isinstance(sources, Collection)
        documents = open_documents(sources, at_hand)
        tasks = (task for document in documents for task in tasks_of(document, level))
        results = self._pipeline.read_tasks(tasks, at_hand, operator.length_hint(sources))
        return results if return_errors else raising(results)


@functools.cache
def _bundled_reader() -> Reader:
    return Reader()


def read(source: Any, *, level: Level = "auto") -> Page:
    """`Reader().read(source)`, on one shared reader."""
    return _bundled_reader().read(source, level=level)
