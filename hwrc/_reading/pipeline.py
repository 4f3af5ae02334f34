"""Puts a reader's parts together from its options, and hands its pages to the scheduler."""

import functools
import os
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from hwrc._ctc.lexicon import Lexicon, entries_of, is_strict
from hwrc._ctc.spotting import SymbolTable
from hwrc._files.atomic import StrPath
from hwrc._model.locations import GENERAL, LARGE, SPECIALISTS, bundled_path, default_model
from hwrc._reading import scheduler
from hwrc._reading.candidates import USUAL_VIEWS, VIEWS_OF_LARGE, TextChooser
from hwrc._reading.engine import Engine, open_engine
from hwrc._reading.language_models import AUTO, language_for
from hwrc._reading.model_choice import Models
from hwrc._reading.page import PageReader
from hwrc._reading.recogniser import Recogniser
from hwrc._reading.segmenter import Segmenter
from hwrc._reading.tasks import Task
from hwrc._results import Page
from hwrc._runtime.checks import named, naming
from hwrc._runtime.extras import optional_module
from hwrc._runtime.threads import BadInput, once, worker_count

_DECODING = ("beam_width", "lexicon", "lm", "pattern", "boost", "prune")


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
        accurate: bool = False,
        rescore: StrPath | None = None,
        symbols: SymbolTable | None = None,
        warns: bool = True,
        **decoding: Any,
    ) -> None:
        for name in decoding.keys() - _DECODING:
            raise TypeError(f"Reader() got an unexpected keyword argument '{name}'")
        decoding = {name: value for name, value in decoding.items() if value is not None}
        self.threads = worker_count(threads)
        name = default_model(accurate) if model is None else os.fspath(model)
        may_choose = model is None and engine is None and name == GENERAL
        engine = engine or open_engine(bundled_path(name) if model is None else model, device)
        spec = engine.spec
        language = language_for(language, decoding, spec.alphabet)
        words = _vocabulary(vocabulary, language, decoding.get("lexicon"))
        self.segmenter = Segmenter(spec.front_end, split_words or spec.level == "word", finder)
        self.recogniser = Recogniser(engine, name, language, decoding, words, symbols)

        def specialist(name: str) -> Recogniser:
            own = open_engine(bundled_path(name), device)
            return Recogniser(own, name, language, decoding, words, symbols)

        specialists = {
            name: once(functools.partial(specialist, name))
            for name, own in SPECIALISTS.items()
            if may_choose and language in (AUTO, own)
        }
        # A GPU checks each model and captures its graphs, which no other thread may disturb.
        for load in specialists.values() if engine.on_gpu else ():
            load()
        neural = None
        if rescore is not None:
            module = optional_module("hwrc.nn._causal_model", "rescore", "rescoring")
            neural = module.CausalModel(os.fspath(rescore), device)
        views = VIEWS_OF_LARGE if name == LARGE else USUAL_VIEWS
        chooser = TextChooser(views if accurate else None, neural) if accurate or neural else None
        models = Models(self.recogniser, specialists)
        self.page_reader = PageReader(self.segmenter, models, chooser, bool(symbols), warns)

    def read(self, task: Task) -> Page:
        """Reads one page, with all the threads on its lines."""
        with naming(task.title):
            return scheduler.run(self.page_reader.read(task, self.threads), self.threads)

    def read_tasks(
        self, tasks: Iterable[Task | BadInput], is_preloaded: bool = True, count: int = 0
    ) -> Iterator[Page | BadInput]:
        """Tasks that are not preloaded may be slow to come, so none waits for those after it."""
        engine = self.recogniser.engine
        threads = self.threads if is_preloaded or not engine.on_gpu else 1
        size = engine.chunk_size if is_preloaded else 1
        return scheduler.run_many(self._read_or_fail, tasks, size, threads, count)

    def _read_or_fail(self, task: Task | BadInput) -> scheduler.Routine[Page | BadInput]:
        if not isinstance(task, Task):
            return task
        try:
            return (yield from self.page_reader.read(task))
        except (ValueError, OSError, MemoryError) as error:
            failure = error if isinstance(error, OSError) else named(task.title, error)
            return failure.with_traceback(None)  # Its frames would keep the image alive.


def tokens_of(model: StrPath | None) -> tuple[str, ...]:
    """Returns all that a pipeline with this model can read. The other bundled ones add nothing."""
    return open_engine(model, "cpu").spec.alphabet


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
