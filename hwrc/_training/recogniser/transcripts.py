"""Turns pages that have a transcript into labelled lines, by aligning the one with the other."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from hwrc._ctc.spotting import SymbolTable
from hwrc._datasets.sample import Sample
from hwrc._images.pictures import open_documents
from hwrc._reading.pipeline import Pipeline
from hwrc._reading.tasks import tasks_of
from hwrc._reading.transcript import Transcript
from hwrc._results import DetailedPage
from hwrc._runtime.checks import describe
from hwrc._segmentation.outlines import Outline

_LONGEST_LINE = 200  # A longer label is a page's, even if it has no line breaks.
_LEAST_CONFIDENCE = 0.45
# A label that is much shorter or longer than what was read lacks a word, or has a neighbour's.
_LENGTH_RATIOS = (0.75, 1.35)


def with_pages_aligned(
    samples: Sequence[Sample], model: Path | None, threads: int | None, say: Callable[[str], None]
) -> list[Sample]:
    """Replaces each sample that is a whole page by its lines. Pages that follow each other with the
    same label share it, as the sheets of one letter do."""
    if not (pages := list(filter(_is_a_page, samples))):
        return list(samples)
    symbols = SymbolTable()
    pipeline = Pipeline(model, language=None, threads=threads, symbols=symbols, warns=False)
    lines = list(_lines_of(pages, pipeline, symbols, say))
    placed = sum(len(line.text) for line in lines) / sum(map(len, {page.text for page in pages}))
    say(f"aligned {len(pages)} scans: {len(lines)} lines hold {placed:.0%} of their text")
    return [sample for sample in samples if not _is_a_page(sample)] + lines


def _is_a_page(sample: Sample) -> bool:
    is_whole_image = sample.outline is None and sample.packed is None
    return is_whole_image and ("\n" in sample.text or len(sample.text) > _LONGEST_LINE)


def _lines_of(
    pages: list[Sample], pipeline: Pipeline, symbols: SymbolTable, say: Callable[[str], None]
) -> Iterator[Sample]:
    text, transcript = "", Transcript("", symbols)
    for sample, document in zip(pages, open_documents([page.image for page in pages]), strict=True):
        if sample.text != text:
            text, transcript = sample.text, Transcript(sample.text, symbols)
        for page in pipeline.read_tasks(tasks_of(document, "auto")):
            if not isinstance(page, DetailedPage):
                say(f"{sample.origin}: left out: {describe(page)}")  # type: ignore[arg-type]
                continue
            aligned = transcript.placed_on(page)
            read = (line for line, own in zip(page.lines, aligned.texts, strict=True) if own)
            for line, reading in zip(aligned.lines, read, strict=True):
                ratio = (len(line.text) + 3) / (len(reading.text) + 3)
                if (
                    line.confidence >= _LEAST_CONFIDENCE
                    and _LENGTH_RATIOS[0] < ratio < _LENGTH_RATIOS[1]
                ):
                    outline = Outline.of_reading(line, page, sample.image)
                    writer = sample.writer or sample.origin
                    yield dataclasses.replace(
                        sample, text=line.text, writer=writer, outline=outline, page=page.number
                    )
