"""What `language=` adds to the decoder: a soft dictionary and a character model."""

import contextlib
import heapq
import os
import string
import zlib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import platformdirs

from hwrc._core import VERSION
from hwrc._ctc import saved
from hwrc._ctc.decoder import search_for
from hwrc._ctc.languages import (
    LanguageWeights,
    lexicon_of,
    model_file,
    model_of,
    spellable_words,
    unpacked_model,
    words_file,
)
from hwrc._ctc.search import Search
from hwrc._files.atomic import write_atomically
from hwrc._model.calibration import DEFAULT_CALIBRATION
from hwrc._runtime.checks import one_of

LANGUAGES = tuple(DEFAULT_CALIBRATION.languages)
AUTO = "auto"
CHOICES = (*LANGUAGES, AUTO)
NONE = "none"  # This is how the commands spell None.


class _Unsaid(str):
    """The default, which gives way to a lexicon, a model or a pattern. A plain "auto" does not."""


DEFAULT_LANGUAGE: str = _Unsaid(AUTO)
_VOCABULARY_RANK = 500  # A user's own word counts as often as the language's word of this rank.


def language_for(
    language: str | None, decoding: dict[str, Any], alphabet: Iterable[str]
) -> str | None:
    one_of("language", language, (None, *CHOICES))
    is_constrained = decoding.keys() & {"lexicon", "lm", "pattern"}
    if isinstance(language, _Unsaid) and (
        is_constrained or not set(string.ascii_lowercase) <= set(alphabet)
    ):
        return None
    return language and str(language)


def has_no_custom_constraints(decoding: dict[str, Any]) -> bool:
    return decoding.keys() <= {"beam_width", "prune"}


def search_in(
    language: str,
    weights: LanguageWeights,
    alphabet: tuple[str, ...],
    decoding: dict[str, Any],
    vocabulary: Sequence[str] = (),
) -> Search:
    """A lexicon or a model in `decoding` takes the place of the language's own."""

    def compile() -> Search:
        from concurrent.futures import ThreadPoolExecutor

        options = dict(decoding)
        # Parsing the model leaves Python free for the words. Unpacking it would wait for them.
        arpa = None if "lm" in options else unpacked_model(language)
        with ThreadPoolExecutor(1) as pool:
            model = pool.submit(model_of, arpa, weights) if arpa else None
            if "lexicon" not in options:
                words = spellable_words(language, alphabet)
                if vocabulary:
                    common = min(heapq.nlargest(_VOCABULARY_RANK, words.values()), default=1)
                    words |= {word: max(common, words.get(word, 0)) for word in vocabulary}
                options["lexicon"] = lexicon_of(words, weights)
            if model:
                options["lm"] = model.result()
        return search_for(alphabet, options)

    if not has_no_custom_constraints(decoding):
        return compile()
    return _cached(language, alphabet, (weights, sorted(decoding.items()), *vocabulary), compile)


def _cached(
    language: str, alphabet: tuple[str, ...], recipe: object, compile: Callable[[], Search]
) -> Search:
    path = _cache_file(language, alphabet, recipe)
    if path:
        with contextlib.suppress(OSError, ValueError):  # It is not there yet, or is damaged.
            return saved.load(path, threads=1)
    search = compile()
    if path:
        with contextlib.suppress(OSError):  # With nowhere to keep it, it is made again next time.
            write_atomically(path, saved.to_bytes(search), is_durable=False)
    return search


def _cache_file(language: str, alphabet: tuple[str, ...], recipe: object) -> Path | None:
    """Named by all that the decoder is made from, so it is never out of date."""
    folder = os.environ.get("HWRC_CACHE") or platformdirs.user_cache_dir("hwrc", appauthor=False)
    if folder.startswith("~"):
        return None
    # A size stands for each file: dates would differ between installations that share a home.
    sizes = [path.stat().st_size for path in (model_file(language), words_file(language))]
    made_from = ascii((recipe, sizes)).encode()
    letters = ascii(alphabet).encode()
    name = f"{language}-{VERSION}-{zlib.crc32(letters):08x}{zlib.crc32(made_from):08x}.decoder"
    return Path(folder, name)
