"""Pages of old English that have transcripts and no lines. Each sample is a whole page."""

import html
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from corpus.labels import ALPHABET, plain
from corpus.rows import EPOCH
from hwrc._datasets import load_samples
from hwrc._datasets.sample import Sample
from hwrc._files.text import read_text
from hwrc._model.locations import model_path
from hwrc._training.recogniser.transcripts import with_pages_aligned

_NOT_ENGLISH_HANDWRITING = ("beaver", "franceswillard", "springer", "tanner", "verne")
_MOST_WEIGHT_A_HAND = 6000  # Characters. The field books say the same few things over and over.


def aligned_lines(pages: list[Sample], model: str) -> list[Sample]:
    """They make up a hundredth of an epoch. A hand's weight goes with the square root of what it
    wrote, up to a limit."""
    lines = with_pages_aligned(pages, model_path(model), None, print)
    lines = [line for line in lines if ALPHABET.issuperset(line.text)]
    written: Counter[str | None] = Counter()
    for line in lines:
        written[line.writer] += len(line.text) + 1
    weights = {
        hand: min(max(n, 500), _MOST_WEIGHT_A_HAND) ** 0.5 / max(n, 500)
        for hand, n in written.items()
    }
    total = sum(weights[hand] * n for hand, n in written.items())
    return [replace(line, draws=EPOCH / 100 * weights[line.writer] / total) for line in lines]


def transcribed_pages(clones: Path, letters: Path | None) -> Iterator[Sample]:
    """`letters` is a folder of further pages with NAME.gt.txt. Each counts as a writer of its
    own."""
    pages = [(s.image, s.text, s.image.stem) for s in load_samples(letters)] if letters else []
    pages += _letters_to_mills(clones / "thebook")
    pages += _official_letters(clones / "plaintext-to-alto-merge/alto_samples")
    pages += _field_books(clones / "military-lots/town")
    pages += _diary(clones / "Overholt-Diary")
    for image, text, writer in pages:
        if image.exists():  # A copy of a repository may lack its largest files.
            yield Sample(str(image), image, "\n".join(map(plain, text.split("\n"))) + "\n", writer)


def _letters_to_mills(clone: Path) -> Iterator[tuple[Path, str, str]]:
    for path in sorted(clone.glob("letters/*.md")):
        page = read_text(path)
        found = re.search(r"#+[^\n]*Transcription[^\n]*\n(.*?)\n(?:---|##)", page, re.DOTALL)
        if found and not path.stem.lower().startswith(_NOT_ENGLISH_HANDWRITING):
            text = " ".join(re.sub(r"\*\*.*?\*\*|[*_>]", "", found[1]).split())
            for name in re.findall(r'<img src="([^"]+)"', page):
                yield path.parent / name, text, path.stem


def _official_letters(folder: Path) -> Iterator[tuple[Path, str, str]]:
    for path in sorted(
        [*folder.glob("csc/*_plaintext.txt"), *folder.glob("cwrgm/*_plaintext.txt")]
    ):
        if "Queensland State Archives" not in (text := read_text(path)):
            yield Path(str(path).replace("plaintext.txt", "image.jpg")), text, path.stem


def _field_books(folder: Path) -> Iterator[tuple[Path, str, str]]:
    """The transcripts are tables in Markdown, after a header."""
    for path in sorted(folder.glob("*/transcription/page-*.md")):
        town = path.parents[1]
        text = re.sub(r"~~.*?~~|<[^>]*>|[|*#]|-{2,}", " ", read_text(path).split("---\n", 2)[-1])
        yield town / "image" / f"{town.name}-{path.stem}.jpg", " ".join(text.split()), town.name


def _diary(clone: Path) -> Iterator[tuple[Path, str, str]]:
    source = clone / "Overholt_TEI.xml"
    parts = re.split(r'<pb facs="([^"]+)"[^>]*>', read_text(source)) if source.exists() else []
    for name, markup in zip(parts[1::2], parts[2::2], strict=True):
        text = re.sub(r"<[^>]*>", "", re.sub(r"<(note|del)\b.*?</\1>", "", markup, flags=re.DOTALL))
        yield (
            clone / "Web/KFO_Diary_Original" / name,
            " ".join(html.unescape(text).split()),
            "overholt",
        )
