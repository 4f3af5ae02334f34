"""Puts a page together from its lines' readings."""

import itertools
import logging
from collections.abc import Sequence

from hwrc._ctc.hypothesis import WordSpan
from hwrc._model.spec import PIXELS_PER_FRAME
from hwrc._reading.recogniser import Reading
from hwrc._reading.segmenter import Segmentation
from hwrc._results import Line, Page, Word, enclosing, mean_confidence
from hwrc._segmentation.views import View

_UNSURE_PAGE = 0.35  # Its mean confidence. Clean print in a foreign script can reach 0.3.
_FEWEST_WORDS_TO_JUDGE = 10
_UNSURE_SPECK = 0.15
_WORD_REACH = 16  # Pixels of the canvas, beyond the frames at which its letters were read.
_LEAST_ROTATION = 2  # Degrees. Less than this is the writer's hand, and not the page.


def page_of(
    segmentation: Segmentation,
    readings: list[Reading],
    texts: Sequence[Sequence[WordSpan]],
    language: str | None,
) -> Page:
    """`texts` has the words of each reading, and there is one of those for each canvas."""
    view, following = segmentation.view, zip(texts, readings, strict=True)
    lines: list[Line] = []
    blocks: dict[int, int] = {}  # Those that lose all their lines leave no gap in the numbers.
    for line in segmentation.lines:
        words = [word for _ in line.canvases for word in _placed(*next(following), view)]
        # A lone mark in a table is most often an entry, however it reads.
        if not words or (segmentation.found and not line.found.cell and _is_speck(words)):
            continue
        baseline = tuple(point for canvas in line.canvases for point in canvas.baseline())
        lines.append(
            Line(
                text=" ".join(word.text for word in words),
                box=enclosing([word.box for word in words]),
                confidence=mean_confidence(words),
                words=tuple(words),
                baseline=view.points(baseline),
                polygon=view.points(line.found.region.polygon()),
                block=blocks.setdefault(line.found.block, len(blocks)),
            )
        )
    task = segmentation.task
    rotation = _rotation(segmentation) if lines else 0.0
    return Page(tuple(lines), *view.size, task.name, task.number, rotation, language)


def _placed(words: Sequence[WordSpan], reading: Reading, view: View) -> list[Word]:
    """Words part at the space that the network saw between them."""
    found = (reading.greedy, reading.best or reading.greedy)
    before = {span[0]: last for each in found for last, span in itertools.pairwise(each.spans)}
    canvas = reading.canvas
    middles = (
        sum(before.get(second.span[0], (first.span[1], second.span[0]))) * PIXELS_PER_FRAME // 2
        for first, second in itertools.pairwise(words)
    )
    shares = itertools.pairwise([0, *middles, canvas.width])
    stretches = list(map(_near_its_letters, words, shares))
    boxes = canvas.boxes(stretches)
    return [
        Word(word.text, view.box(box), word.confidence)
        for word, box in zip(words, boxes, strict=True)
    ]


def _near_its_letters(word: WordSpan, share: tuple[int, int]) -> tuple[int, int]:
    """Ink in its share of the canvas that is far from them is a rule or a stain."""
    first, last = (frame * PIXELS_PER_FRAME for frame in word.span)
    return max(share[0], first - _WORD_REACH), min(share[1], last + _WORD_REACH)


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


def warn_if_unsure(page: Page, title: str) -> None:
    words = sum(len(line.words) for line in page.lines)
    if len(page.lines) > 1 and words >= _FEWEST_WORDS_TO_JUDGE and page.confidence < _UNSURE_PAGE:
        logging.getLogger("hwrc").warning(
            "%s: read with very low confidence (%.0f%%), so most words are likely wrong; "
            "`hwrc show` draws what was found, and fine-tuning adapts the model to a hand",
            title,
            100 * page.confidence,
        )
