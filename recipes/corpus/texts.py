"""Running text, for generated lines and for language models. No test label is in it."""

import html
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from corpus.labels import ALPHABET, plain
from hwrc._datasets import load_samples

_NOVELS = {
    "en": "ELTeC-eng",
    "fr": "ELTeC-fra",
    "de": "ELTeC-deu",
    "es": "ELTeC-spa",
    "it": "ELTeC-ita",
    "pt": "ELTeC-por",
}
_SHARED_WORDS = 6  # A passage that has this many in a row in common with a test label is left out.

Run = tuple[str, ...]


def novels(clones: Path, language: str, characters: int) -> Iterator[str]:
    """Paragraphs, about so many characters from each novel."""
    if language == "nl":  # There are only nine, as plain text.
        for path in sorted(clones.glob("openboek/original/*.txt")):
            text = path.read_text("utf-8")
            yield from re.split(r"\n\s*\n", text)[:: max(1, len(text) // (10 * characters))]
        return
    for path in sorted((clones / _NOVELS[language] / "level1").glob("*.xml")):
        body = path.read_text("utf-8").partition("<body")[2]
        paragraphs = re.findall(r"<p\b[^>/]*>(.*?)</p>", body, re.DOTALL)
        for paragraph in paragraphs[:: max(1, len(body) // characters)]:
            yield html.unescape(re.sub(r"<[^>]*>", "", paragraph))


def web_english(clones: Path) -> Iterator[str]:
    """Sentences from e-mail, reviews and blogs."""
    for path in sorted((clones / "UD_English-EWT/not-to-release/sources").rglob("*.conllu")):
        yield from re.findall(r"^# text = (.*)", path.read_text("utf-8"), re.MULTILINE)


def held_out_runs(tables: Path) -> set[Run]:
    """Every run of words in the test and validation labels."""
    paths = [*tables.glob("test/*.tsv"), *tables.glob("valid/*.tsv")]
    return {run for path in paths for sample in load_samples(path) for run in _runs(sample.text)}


def usable(passages: Iterable[str], held_out: set[Run]) -> list[str]:
    cleaned = (plain(passage.replace("--", " - ")) for passage in passages)
    return [
        passage
        for passage in cleaned
        if len(passage) > 15 and ALPHABET.issuperset(passage) and not repeats(passage, held_out)
    ]


def repeats(text: str, held_out: set[Run]) -> bool:
    return not held_out.isdisjoint(_runs(text))


def _runs(text: str) -> Iterator[Run]:
    words = re.findall(r"\w+", text.lower())
    return zip(*(words[start:] for start in range(_SHARED_WORDS)), strict=False)
