"""Puts a page together from its lines' readings."""

import dataclasses
import logging
from collections import Counter
from collections.abc import Sequence

import numpy as np

from hwrc import _core
from hwrc._model.locations import MODEL_NAMES
from hwrc._reading.drafts import Draft
from hwrc._reading.recogniser import Reading
from hwrc._reading.retries import has_unread_ink
from hwrc._results import (
    DetailedPage,
    Line,
    LineScores,
    Page,
    Word,
    axes_at,
    enclosing,
    in_other_order,
    mean_confidence,
    page_rotation,
)
from hwrc._segmentation.views import View

UNSURE_PAGE = 0.35  # This is the mean confidence of its words.
_FEWEST_WORDS_TO_JUDGE = 10
_UNSURE_SPECK = 0.15
_SURE_DITTO = 0.5  # Outside a table, a less sure one is a corner or a scratch.
_SOME_INK = 0.002  # A few words cover this share of a page.

_make_line = _core.ResultMaker(Line, Word).line


def page_of(draft: Draft, language: str | None, digest: str) -> Page:
    """A page that is given its picture's `digest` also gets its scores, as an archive needs."""
    segmentation, readings, _ = draft
    task, detected = segmentation.task, segmentation.detection
    lines: list[Line] = []
    scores, origins = [], []
    blocks: dict[int, int] = {}  # Those that lose all their lines leave no gap in the numbers.
    has_cells = detected and any(line.detected_line.cell for line in segmentation.lines)
    tables = _tables_with_entries(draft) if has_cells else ()
    for (found, jobs, view, origin), own in zip(segmentation.lines, readings, strict=True):
        block, view = blocks.get(found.block, len(blocks)), view or segmentation.view
        if own and own[0].error:
            raise ValueError(own[0].error)
        if own and isinstance(jobs[0][0], _core.Picture):
            line = _make_line(own[0], block)
        else:
            line = _joined([_make_line(reading, block) for reading in own], found.region)
        was_found = detected or (origin and origin[1] is None)
        # A lone mark in a table is most often an entry, however it reads.
        is_entry = found.cell and found.cell[0] in tables and not found.is_faint
        # A language or a pattern changes confidences, and must not decide which lines there are.
        if line is None or (
            was_found
            and not is_entry
            and (language or _is_speck(line.words))
            and _is_speck(_greedy_words(own))
        ):
            continue
        if was_found and not found.cell and line.text == '"' and line.confidence < _SURE_DITTO:
            continue
        if found.is_askew and not found.cell and _is_stamped(_greedy_words(own)):
            continue
        if found.cell and detected:
            table, row, column = found.cell
            line = dataclasses.replace(line, table=table, row=row, column=column)
        blocks[found.block], line = block, in_other_order(line)
        lines.append(line if view.is_the_image else _in_the_image(line, view))
        if digest:
            scores.append(_scores_of(own, view))
        if origin:
            origins.append(origin)
    view = segmentation.view
    angle = view.rotation + (detected.slope if detected else 0) if lines else 0
    rotation = page_rotation(angle) if angle else 0.0
    if has_cells:
        lines = _with_cells_renumbered(lines)
    fields = (
        tuple(lines),
        *view.size,
        task.name,
        task.number,
        rotation,
        language,
        draft.recogniser.name,
    )
    if digest or segmentation.layout:
        return DetailedPage(*fields, tuple(scores), segmentation.layout, tuple(origins), digest)
    return Page(*fields)


def _with_cells_renumbered(lines: list[Line]) -> list[Line]:
    """Tables, rows and columns in which nothing was read leave no gap in the numbers."""
    tables = dict.fromkeys(line.table for line in lines if line.table is not None)
    renumbered = list(lines)
    for number, table in enumerate(tables):
        own = {at: (x.row or 0, x.column or 0) for at, x in enumerate(lines) if x.table == table}
        rows, columns = (sorted(set(numbers)) for numbers in zip(*own.values(), strict=True))
        for at, (row, column) in own.items():
            renumbered[at] = dataclasses.replace(
                lines[at], table=number, row=rows.index(row), column=columns.index(column)
            )
    return renumbered


def _scores_of(readings: list[Reading], view: View) -> LineScores:
    start, step = 0.0, 1.0
    if not view.is_the_image:
        start, end = view.to_image(np.array([[0, 0], [1, 0]])) @ axes_at(view.rotation)[0]
        step = end - start
    parts, knots, frames = [reading.pruned for reading in readings], [], 0
    for reading, part in zip(readings, parts, strict=True):
        first, frames = frames, frames + _core.count_frames(part)
        left, right = (round(start + step * x) for x in reading.canvas.extent)
        knots += [(first + 1, left), (frames - 1, right)]  # The frames at the edges have no width.
    return LineScores(b"".join(parts), view.rotation, tuple(knots))


def _joined(parts: list[Line | None], region: _core.Region) -> Line | None:
    """The line whose words were read one by one."""
    read = list(filter(None, parts))
    if not read:
        return None
    words = tuple(word for part in read for word in part.words)
    return Line(
        text=" ".join(word.text for word in words),
        box=enclosing([word.box for word in words]),
        confidence=mean_confidence(words),
        words=words,
        baseline=tuple(point for part in read for point in part.baseline),
        polygon=region.polygon(),
        block=read[0].block,
    )


def _in_the_image(line: Line, view: View) -> Line:
    boxes = zip(line.words, view.boxes([word.box for word in line.words]), strict=True)
    words = tuple(Word(word.text, box, word.confidence) for word, box in boxes)
    return dataclasses.replace(
        line,
        box=enclosing([word.box for word in words]),
        words=words,
        baseline=view.points(line.baseline),
        polygon=view.points(line.polygon),
    )


def _greedy_words(readings: list[Reading]) -> list[Word]:
    """Returns the greedy words, with placeholder boxes."""
    return [Word(text, (0, 0, 0, 0), sure) for own in readings for text, sure in own.greedy_words()]


def _tables_with_entries(draft: Draft) -> set[int]:
    """The parts of a drawing, or of a picture's grain, also lie in rows. Most are specks."""
    balance: Counter[int] = Counter()
    for line, own in zip(draft.segmentation.lines, draft.readings, strict=True):
        if line.detected_line.cell:
            balance[line.detected_line.cell[0]] += -1 if _is_speck(_greedy_words(own)) else 1
    return set(+balance)


def _is_speck(words: Sequence[Word]) -> bool:
    """What was taken for a line, and reads as a stray mark or as a few unsure letters."""
    if len(words) > 3 and words[0].text[0].isalnum():  # Most lines are settled here.
        return False
    if not words:
        return True
    text, confidence = "".join(word.text for word in words), mean_confidence(words)
    letters = sum(map(str.isalnum, text))
    if letters == 0:
        # Programs have lines of one brace, registers have ditto marks, and forms have boxes.
        means_something = text == '"' or any(word.text[0] in "{}☐☒" for word in words)
        return not means_something or confidence < _UNSURE_SPECK
    if len(words) > 1 and len(text) > 3:  # A statement may be mostly signs.
        return False
    # A number is often unsure, as no digit follows from the others.
    return letters <= 3 and confidence < _UNSURE_SPECK and sum(map(str.isdigit, text)) < 2


def _is_stamped(words: Sequence[Word]) -> bool:
    """A stamp is in capitals. What a writer has squeezed in between two lines is not."""
    text = "".join(word.text for word in words)
    return sum(map(str.isupper, text)) >= max(2, 2 * sum(map(str.islower, text)))


def warn_if_unsure(page: Page, draft: Draft, is_foreign: bool) -> None:
    task, detection = draft.segmentation.task, draft.segmentation.detection
    has_ink = detection and not page.lines and (detection.lines or detection.ink_share > _SOME_INK)
    if has_ink or has_unread_ink(draft):
        message = "%s: it has ink, but %s text was found; `hwrc show` draws what was"
        logging.getLogger("hwrc").warning(message, task.title, "little" if page.lines else "no")
    # A user's own model may well be for another language or script.
    if is_foreign and page.model in MODEL_NAMES:
        logging.getLogger("hwrc").warning(
            "%s: its text looks like no language that hwrc has, and is not corrected; it may be in "
            "another language, in a script that the model lacks, or mirrored",
            task.title,
        )
    # A page is at least as sure as its least sure line, and the lines are far fewer than the words.
    if len(page.lines) < 2 or min([line.confidence for line in page.lines]) >= UNSURE_PAGE:
        return
    words = sum(len(line.words) for line in page.lines)
    if words >= _FEWEST_WORDS_TO_JUDGE and page.confidence < UNSURE_PAGE:
        logging.getLogger("hwrc").warning(
            "%s: read with very low confidence (%.0f%%), so most words are likely wrong; "
            "`hwrc show` draws what was found, and fine-tuning adapts the model to a hand",
            task.title,
            100 * page.confidence,
        )
