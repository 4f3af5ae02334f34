"""Reads labelled samples, and scores the result."""

import functools
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from hwrc._datasets.sample import Sample, are_lines
from hwrc._evaluation import metrics
from hwrc._images.pictures import Picture, from_pillow, open_document
from hwrc._reading.pipeline import Pipeline
from hwrc._reading.tasks import Task
from hwrc._results import Page
from hwrc._runtime.threads import BadInput
from hwrc._segmentation.regions import Level


def usual_level(samples: Sequence[Sample]) -> Level:
    """What the set as a whole consists of."""
    if any("\n" in sample.text for sample in samples):
        return "page"
    return "line" if are_lines([sample.text for sample in samples]) else "word"


def read_samples(
    pipeline: Pipeline, samples: Iterable[Sample], level: Level, through_pixels: bool = False
) -> Iterator[Page | BadInput]:
    @functools.lru_cache(4)  # The lines of a page come one after another.
    def picture(path: Path, number: int | None) -> Picture:
        if not through_pixels or (number or 1) > 1:
            return open_document(path).page(number)
        from hwrc._images.pixels import open_with_pillow

        return from_pillow(open_with_pillow(path.read_bytes()))

    def task(sample: Sample) -> Task:
        opener = functools.partial(picture, sample.image, sample.page)
        return Task(str(sample.image), opener, level, given=sample.outline)

    return pipeline.read_tasks(map(task, samples), count=operator.length_hint(samples))


def report(
    results: Sequence[tuple[Sample, Page]], correct: Callable[[str], str] | None, listed: int
) -> dict[str, Any]:
    pairs = [(sample.text, page.text) for sample, page in results]
    words = [[word for line in page.lines for word in line.words] for _, page in results]
    return {
        "samples": len(pairs),
        **metrics.measure(pairs),
        "corrected": correct and metrics.measure([(truth, correct(text)) for truth, text in pairs]),
        "worst": metrics.worst([sample.origin for sample, _ in results], pairs, listed),
        "confusions": metrics.confusions(pairs, listed),
        "confidence": metrics.confidence_bands([truth for truth, _ in pairs], words),
        "confidence_gap": metrics.confidence_gap([truth for truth, _ in pairs], words),
    }
