"""Puts a page together from its lines' readings."""

import logging

from hwrc._reading.second_pass import Readings
from hwrc._reading.segmenter import Segmentation
from hwrc._reading.tasks import Task
from hwrc._results import Line, Page, Points, Word, enclosing, mean_confidence

_UNSURE_PAGE = 0.35  # Its mean confidence. Clean print in a foreign script can reach 0.3.
_FEWEST_WORDS_TO_JUDGE = 10
_UNSURE_SPECK = 0.15
_LEAST_ROTATION = 2  # Degrees. Less than this is the writer's hand, and not the page.


def page_of(segmentation: Segmentation, readings: Readings, language: str | None) -> Page:
    task, view, detected = segmentation.task, segmentation.view, segmentation.found
    lines: list[Line] = []
    blocks: dict[int, int] = {}  # Those that lose all their lines leave no gap in the numbers.
    for (found, _), own in zip(segmentation.lines, readings, strict=True):
        words: list[Word] = []
        baseline: Points = ()
        for reading in own:
            words += reading.words(Word)
            baseline += reading.baseline
        # A lone mark in a table is most often an entry, however it reads.
        if not words or (detected and not found.cell and _is_speck(words)):
            continue
        if not view.is_the_image:
            words = [Word(word.text, view.box(word.box), word.confidence) for word in words]
        lines.append(
            Line(
                text=" ".join([word.text for word in words]),
                box=enclosing([word.box for word in words]),
                confidence=mean_confidence(words),
                words=tuple(words),
                baseline=view.points(baseline),
                polygon=view.points(found.region.polygon()),
                block=blocks.setdefault(found.block, len(blocks)),
            )
        )
    rotation = _rotation(segmentation) if lines and (detected or view.rotation) else 0.0
    return Page(tuple(lines), *view.size, task.name, task.number, rotation, language)


def _is_speck(words: list[Word]) -> bool:
    """What was taken for a line, and reads as a stray mark or as a few unsure letters."""
    text, confidence = "".join(word.text for word in words), mean_confidence(words)
    letters = sum(map(str.isalnum, text))
    if letters == 0:
        # Programs have lines of one brace, and registers have cells of one ditto mark.
        means_something = text == '"' or any(word.text[0] in "{}" for word in words)
        return not means_something or confidence < _UNSURE_SPECK
    if len(words) > 1 and len(text) > 3:  # A statement may be mostly signs.
        return False
    # A number is often unsure, as no digit follows from the others.
    return letters <= 3 and confidence < _UNSURE_SPECK and sum(map(str.isdigit, text)) < 2


def _rotation(segmentation: Segmentation) -> float:
    angle = segmentation.view.rotation + (segmentation.found.slope if segmentation.found else 0)
    square = 90 * round(angle / 90)
    angle = square if abs(angle - square) < _LEAST_ROTATION else round(angle, 1)
    return round(180.0 - (180 - angle) % 360, 1)


def warn_if_unsure(page: Page, task: Task) -> None:
    words = sum(len(line.words) for line in page.lines) if len(page.lines) > 1 else 0
    if words >= _FEWEST_WORDS_TO_JUDGE and page.confidence < _UNSURE_PAGE:
        logging.getLogger("hwrc").warning(
            "%s: read with very low confidence (%.0f%%), so most words are likely wrong; "
            "`hwrc show` draws what was found, and fine-tuning adapts the model to a hand",
            task.title,
            100 * page.confidence,
        )
