"""The public way to read images as text."""

import functools
import operator
import os
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from hwrc._ctc.spotting import SymbolTable
from hwrc._files.atomic import StrPath
from hwrc._images.coefficients import Buffer
from hwrc._images.pictures import open_document, open_documents
from hwrc._reading.language_models import DEFAULT_LANGUAGE
from hwrc._reading.pipeline import Pipeline
from hwrc._reading.tasks import Task, known_layout, tasks_of
from hwrc._results import AlignedPage, DetailedPage, Page, without_details
from hwrc._runtime.checks import one_of
from hwrc._runtime.threads import raising
from hwrc._segmentation.regions import LEVELS, Level


class Reader:
    """Reads handwritten words, lines and pages. Threads may share a reader.

    Args:
        model: A .safetensors or .onnx file, a folder that training wrote, or a bundled model:
            "general", "old-english", "kurrent" or the slower "large". By default, the best of the
            first three for each page.
        language: "en", "fr", "de", "es", "it", "pt" or "nl" adds that language's dictionary and
            character model, and "auto" chooses for each page. None reads with no language, which
            is also the default if you give a lexicon, a language model or a pattern.
        device: "cpu", "cuda" or "cuda:N".
        threads: How many threads to use. By default, one for each core.
        split_words: Whether lines are cut into words before they are read. They always are for a
            model that was trained on words alone.
        finder: A line finder's file, or the folder that training wrote. None is the bundled one.
        vocabulary: Names and terms to add to the language's dictionary, or the path of a list.
        accurate: Whether a line that is in doubt is read at several scales and slants. The default
            model is then "large".
        rescore: A causal language model that chooses among each line's best texts: its folder, or
            its name on the Hugging Face hub. It needs the extra `rescore`.
        decoding: `Decoder`'s beam_width, lexicon, lm, pattern, boost and prune. With none of them
            and no language, decoding is greedy.

    Raises:
        OSError: A file cannot be opened.
        ValueError: An argument or a file is not valid, or the device cannot be used.

    Example:
        >>> hwrc.Reader(language="en").read("examples/page.jpg").lines[0].text
        'Dear Anna,'
    """

    def __init__(
        self,
        model: StrPath | None = None,
        *,
        language: str | None = DEFAULT_LANGUAGE,
        device: str = "cpu",
        threads: int | None = None,
        split_words: bool = False,
        finder: StrPath | None = None,
        vocabulary: Iterable[str] | StrPath | None = None,
        accurate: bool = False,
        rescore: StrPath | None = None,
        **decoding: Any,
    ) -> None:
        self._new_pipeline = functools.partial(
            Pipeline,
            model,
            language=language,
            device=device,
            threads=threads,
            split_words=split_words,
            finder=finder,
            vocabulary=list(vocabulary) if isinstance(vocabulary, Iterator) else vocabulary,
            accurate=accurate,
            rescore=rescore,
            **decoding,
        )
        self._pipeline = self._new_pipeline()

    def read(self, source: Any, *, level: Level = "auto", layout: StrPath | None = None) -> Page:
        """Reads one image.

        Args:
            source: A path, a file's bytes, a numpy array or a PIL image.
            level: "page", "line", "word" (no spaces), or "auto" to tell a page from the other two.
            layout: An ALTO or PAGE file. Its lines are read in place of those that hwrc would find.

        Returns:
            The `Page`. It has no lines if the image is blank.

        Raises:
            OSError: A file cannot be opened.
            ValueError: The image is damaged, is too large, or has several pages.
        """
        return without_details(self._pipeline.read(_task_of(source, level, layout)))

    def read_many(
        self, sources: Iterable[Any], *, level: Level = "auto", return_errors: bool = False
    ) -> Iterator[Any]:
        """Reads many images on all the reader's threads, and holds only a few at a time.

        Args:
            sources: The sources that `read` takes. A file may have several pages.
            level: As for `read`.
            return_errors: Whether a bad source's exception is yielded, and not raised.

        Returns:
            An iterator with a `Page` for each page of each source, in order.

        Raises:
            OSError, ValueError: A source is bad. It raises in its turn, and the iterator can go on.

        Example:
            >>> pages = hwrc.Reader().read_many(["examples/line.jpg", "examples/page.jpg"])
            >>> [len(page.lines) for page in pages]
            [1, 5]
        """
        one_of("level", level, LEVELS)
        if isinstance(sources, str | os.PathLike | Buffer):
            raise ValueError("sources must be a collection; `read` takes a single one")
        is_preloaded = isinstance(sources, Collection)
        documents = open_documents(sources, is_preloaded)
        tasks = (task for document in documents for task in tasks_of(document, level))
        results = self._pipeline.read_tasks(tasks, is_preloaded, operator.length_hint(sources))
        return results if return_errors else raising(results)

    def align(
        self, source: Any, text: str, *, level: Level = "auto", layout: StrPath | None = None
    ) -> AlignedPage:
        """Places the words of a transcript on the lines of one image.

        The text needs no line breaks, and may cover other pages too. Only lines whose writing
        supports their text are placed. A word's confidence says how well it does.

        Args:
            source, level, layout: As for `read`.
            text: The transcript. Text in square brackets is placed only if a line shows it.

        Returns:
            An `AlignedPage`, which also says what was left out.

        Raises:
            OSError, ValueError: As for `read`.

        Example:
            >>> text = "Dear Anna, The letter came on a cold morning"
            >>> hwrc.Reader().align("examples/line.jpg", text).left_out
            ('Dear Anna',)
        """
        from hwrc._reading.transcript import Transcript

        symbols, pipeline = self._aligning
        transcript, read = Transcript(text, symbols), pipeline.read(_task_of(source, level, layout))
        assert isinstance(read, DetailedPage)
        page = transcript.placed_on(read)
        unplaced = (line for line, own in zip(read.lines, page.texts, strict=True) if not own)
        fields = vars(without_details(page))
        return AlignedPage(
            **fields, left_out=tuple(transcript.left_out()), unplaced=tuple(unplaced)
        )

    @functools.cached_property
    def _aligning(self) -> tuple[SymbolTable, Pipeline]:
        symbols = SymbolTable()
        return symbols, self._new_pipeline(symbols=symbols, warns=False)


def _task_of(source: Any, level: Level, layout: StrPath | None) -> Task:
    one_of("level", level, LEVELS)
    document = open_document(source)
    return Task(document.name, document.only_page, level, given=known_layout(layout))


@functools.cache
def _bundled_reader() -> Reader:
    return Reader()


def read(source: Any, *, level: Level = "auto") -> Page:
    """Reads one image with the default `Reader`.

    Its arguments, result and errors are those of `Reader.read`.

    Example:
        >>> hwrc.read("examples/page.jpg").lines[0].text
        'Dear Anna,'
    """
    return _bundled_reader().read(source, level=level)
