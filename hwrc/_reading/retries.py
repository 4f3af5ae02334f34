"""What only a first reading can tell: that a picture is a page and no line, that writing is tiny,
coloured, upside down, sideways, light on dark or crowded, or that a line shows through.

Each entry of `RETRIES` proposes another reading, and `is_better` accepts or rejects it.
"""

import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hwrc._core import Evidence
from hwrc._model.finder_spec import X_HEIGHT
from hwrc._reading.drafts import Draft, by_line, inked
from hwrc._reading.recogniser import Reading
from hwrc._reading.segmenter import Job, Segmentation, SegmentedLine, Segmenter, jobs_of
from hwrc._segmentation.regions import FoundLine

# These are mean confidences of characters.
SURE = 0.88
UNSURE = 0.9  # A short or nearly crowded line is then drawn larger.
GUESSED = 0.76  # Few of the words are right.
_NOISE = 0.65
CHANCE = 0.5  # A character with no more than this counts for nothing.
# Ink that is known to be writing loses characters if it is too small or upside down. So there an
# unsure one counts too, or noise could win just by having fewer.
_CHANCE_IN_WRITING = 0.25

_MARGIN = 0.05
_FEWEST_CHARACTERS = 6  # A 6 or a "pod" is as good upside down.
_FEWEST_TO_TURN = 16  # A part of a page needs more, as it has the rest of the page against it.
_LINES_TO_TRY = 2
_PLAINLY_UPRIGHT, _DOUBTFULLY_UPRIGHT = 0.9, 0.5  # These are the line finder's guesses.
_LITTLE_TEXT, _MUCH_INK = 0.2, 0.04  # These are shares of a page.
_LEAST_COVER = 1.5  # Lines that are read cover at least so many times the area of their ink.


class Context(NamedTuple):
    segmenter: Segmenter
    threads: int


class Proposal(NamedTuple):
    jobs: list[Job]
    rivals: list[Reading]  # The new readings have to be better than these.
    # It gets the new readings if they win. A segmentation that it returns is then read afresh.
    accept: Callable[[Draft, list[Reading]], Draft | Segmentation]


class Retry(NamedTuple):
    propose: Callable[[Draft, Context], list[Proposal]]
    margin: float = 0  # The new reading has to lead by this for each of its rivals' characters.
    fewest: int = 0  # It has to have so many characters.
    chance: float = CHANCE
    may_be_crowded: bool = False  # If both sides read as noise, they are compared again, larger.


def are_noise(*sides: list[Reading]) -> bool:
    return all(Evidence(readings).confidence < _NOISE for readings in sides)


def is_better(readings: list[Reading], rivals: list[Reading], retry: Retry) -> bool:
    """Each character counts by how much surer than chance it is. So a reading can win by being
    surer, or by finding more text, but not by finding more noise."""
    is_enough = Evidence(readings).characters >= retry.fewest
    lead = _worth(readings, retry.chance) - _worth(rivals, retry.chance)
    return is_enough and lead >= retry.margin * Evidence(rivals).characters


def _worth(readings: list[Reading], chance: float = CHANCE) -> float:
    found = Evidence(readings)
    return found.characters * (found.confidence - chance)


def _as_a_page(draft: Draft, context: Context) -> list[Proposal]:
    """A picture in the shape of a line, which does not plainly hold one, goes to the line
    finder."""
    task, view = draft.segmentation.task, draft.segmentation.view
    if not draft.segmentation.is_guess or draft.readings[0]:
        return []
    return [
        Proposal([], [], lambda *_: context.segmenter.of_page(task, view, threads=context.threads))
    ]


def _unread_ink(draft: Draft, context: Context) -> list[Proposal]:
    return _at_a_finer_scale(draft, context, None) if has_unread_ink(draft) else []


def _tiny_writing(draft: Draft, context: Context) -> list[Proposal]:
    """The line finder takes tiny letters with tall loops for letters that it can just make out.
    Their line is then drawn too small, and only its bad reading shows that."""
    stats = draft.segmentation.detection and draft.segmentation.detection.last_pass.stats
    if not stats or stats.x_height > X_HEIGHT:
        return []
    own = Evidence(draft.flat)
    if not own.characters or own.confidence >= GUESSED or has_unread_ink(draft):
        return []
    return _at_a_finer_scale(draft, context, _middle_of_longest_line(draft.segmentation))


def _at_a_finer_scale(draft: Draft, context: Context, place: np.ndarray | None) -> list[Proposal]:
    finer = context.segmenter.of_small_writing(draft.segmentation.task, place, context.threads)
    return _instead(draft, finer) if finer else []


def _by_colour(draft: Draft, context: Context) -> list[Proposal]:
    """Red ink on green card leaves next to nothing in the luma. Only then is chroma decoded."""
    task, own = draft.segmentation.task, Evidence(draft.flat)
    if task.given or (own.characters >= _FEWEST_CHARACTERS and own.confidence > _NOISE):
        return []
    if draft.segmentation.is_crop and own.characters:
        return []
    try:
        picture = task.open().by_colour()
    except ValueError:  # Only the chroma is damaged, and the page has been read without it.
        return []
    return _instead(draft, context.segmenter.segment(task, picture)) if picture else []


def _instead(draft: Draft, other: Segmentation) -> list[Proposal]:
    """The winner is read afresh, because the model was chosen on lines that could not be read."""
    return [Proposal(jobs_of(other.lines), draft.flat, lambda *_: other)]


def _turned_over(draft: Draft, context: Context) -> list[Proposal]:
    segmentation, readings = draft.segmentation, draft.readings
    if segmentation.task.given or segmentation.task.level in ("line", "word"):
        return []
    # Neat writing seems sure either way up, so a page that the line finder has turned is tried
    # whenever that could win.
    skip_above = 1 - _MARGIN if segmentation.view.rotation else SURE
    strong = [at for at, line in enumerate(segmentation.lines) if not line.detected_line.pale]
    if Evidence([reading for at in strong for reading in readings[at]]).confidence > skip_above:
        return []
    strong.sort(key=lambda at: -sum(reading.canvas.width for reading in readings[at]))
    guesses = [segmentation.lines[at].detected_line.uprightness for at in strong[:_LINES_TO_TRY]]
    # The line finder takes most print for upright, so even when it is sure one line is tried.
    tried = strong[: 1 if min(guesses, default=0) > _PLAINLY_UPRIGHT else _LINES_TO_TRY]
    rivals = [reading for at in tried for reading in readings[at]]
    if not rivals or Evidence(rivals).confidence > skip_above:
        return []

    def accept(*_: object) -> Segmentation:
        task, view = segmentation.task, segmentation.view.turned(2)
        if segmentation.detection:
            step = segmentation.detection.last_pass.step  # The scale has been found already.
            return context.segmenter.of_page(task, view, False, context.threads, step)
        return context.segmenter.of_regions(
            task, view, [segmentation.lines[0].detected_line.region]
        )

    lines = [_upside_down(segmentation.lines[at], segmentation, context) for at in tried]
    return [Proposal(jobs_of(lines), rivals, accept)]


def _partly_turned_over(draft: Draft, context: Context) -> list[Proposal]:
    """A postscript may stand on its head above a letter. It then follows the main text."""
    segmentation, proposals = draft.segmentation, []
    lines = segmentation.lines if segmentation.detection else []
    places = [at for at in reversed(range(len(lines))) if draft.readings[at]]

    def is_doubtful(at: int) -> bool:
        found = lines[at].detected_line
        return found.uprightness < _DOUBTFULLY_UPRIGHT and not found.cell

    for doubtful, group in itertools.groupby(places, is_doubtful):
        if doubtful and len(run := list(group)) < len(places):
            own = Evidence(rivals := [reading for at in run for reading in draft.readings[at]])
            if own.characters >= _FEWEST_TO_TURN and own.confidence < 1 - _MARGIN:
                turned = [_upside_down(lines[at], segmentation, context) for at in run]
                accept = functools.partial(_move_lines, run, turned)
                proposals.append(Proposal(jobs_of(turned), rivals, accept))
    return proposals


def _inverted(draft: Draft, context: Context) -> list[Proposal]:
    """A line that the finder is sure of, and that reads as nothing, may have the other polarity."""
    segmentation, proposals = draft.segmentation, []
    for at, line in enumerate(segmentation.lines if segmentation.detection else ()):
        found, rivals = line.detected_line, draft.readings[at]
        left, _, right, _ = found.region.box
        # A line has room for about two characters in each length that equals its thickness.
        room, own = 2 * (right - left) / found.region.thickness, Evidence(rivals)
        if room >= _FEWEST_CHARACTERS and not found.is_faint and own.characters < room / 4:
            other = FoundLine(found.region.inverted())
            jobs = context.segmenter.line(segmentation.task, segmentation.view.picture, other).jobs
            proposals.append(Proposal(jobs, rivals, functools.partial(_replace_line, at)))
    return proposals


def _mirrored(draft: Draft, context: Context) -> list[Proposal]:
    """A pale line that reads better in a mirror shows through from the back, and is dropped."""
    segmentation, proposals = draft.segmentation, []
    for at, line in enumerate(segmentation.lines):
        if not line.detected_line.pale or not (rivals := draft.readings[at]):
            continue
        own = Evidence(rivals)
        # A cell's few thin digits measure pale, and read about as well in a mirror.
        is_short_cell = line.detected_line.cell and own.characters < _FEWEST_CHARACTERS
        if own.confidence <= SURE and not is_short_cell:
            jobs = _in_a_mirror(line, segmentation, context)
            proposals.append(Proposal(jobs, rivals, functools.partial(_drop_line, at)))
    return proposals


def _crosswise(draft: Draft, context: Context) -> list[Proposal]:
    """Writing that runs up a margin or across a postcard follows the main text."""
    segmentation = draft.segmentation
    lines = context.segmenter.crosswise_lines(segmentation, context.threads)
    proposals = []
    for _, block in itertools.groupby(lines, lambda line: line.detected_line.block):
        # The line finder is unsure which way such a block runs, so it is read in both.
        own = list(block)
        turned = [_upside_down(line, segmentation, context) for line in reversed(own)]
        accept = functools.partial(_add_lines, own, turned)
        proposals.append(Proposal(jobs_of(own + turned), [], accept))
    return proposals


def _larger(draft: Draft, _: Context) -> list[Proposal]:
    """src_cpp/normalisation/line.h says which lines have too little room for their characters."""
    level = draft.segmentation.task.level
    return [
        Proposal(
            [(canvas, None, "word" if len(own) > 1 else level)],
            [reading],
            functools.partial(_replace_part, at, part),
        )
        for at, own in enumerate(draft.readings)
        for part, reading in enumerate(own)
        if (canvas := reading.larger_canvas(UNSURE))
    ]


RETRIES = [
    Retry(_as_a_page),
    Retry(_by_colour, _MARGIN, _FEWEST_CHARACTERS),
    Retry(_unread_ink, _MARGIN, _FEWEST_CHARACTERS),
    Retry(_tiny_writing, _MARGIN, _FEWEST_CHARACTERS, _CHANCE_IN_WRITING, may_be_crowded=True),
    Retry(_turned_over, _MARGIN, _FEWEST_CHARACTERS, _CHANCE_IN_WRITING, may_be_crowded=True),
    # This one tries lines that have no reading, and those after it take readings away.
    Retry(_inverted, _MARGIN, _FEWEST_CHARACTERS),
    Retry(_partly_turned_over, _MARGIN, _FEWEST_TO_TURN),
    Retry(_mirrored, _MARGIN, 2),
    Retry(_crosswise, 0, _FEWEST_CHARACTERS),
    Retry(_larger, -_MARGIN),  # It is nearly always right, so it gets the benefit of the doubt.
]


def _replace_line(at: int, draft: Draft, readings: list[Reading]) -> Draft:
    return draft.with_line(at, inked(readings))


def _drop_line(at: int, draft: Draft, mirrored: list[Reading]) -> Draft:
    """Tiny writing is noise both ways round, until it is drawn larger."""
    return draft.with_line(at, []) if Evidence(mirrored).confidence > CHANCE else draft


def _replace_part(at: int, part: int, draft: Draft, readings: list[Reading]) -> Draft:
    own = draft.readings[at]
    return draft.with_line(at, [*own[:part], *(inked(readings) or [own[part]]), *own[part + 1 :]])


def _move_lines(
    places: list[int], lines: list[SegmentedLine], draft: Draft, readings: list[Reading]
) -> Draft:
    for at in places:
        draft = draft.with_line(at, [])
    return draft.with_block(list(zip(lines, by_line(lines, readings), strict=True)))


def _add_lines(
    one_way: list[SegmentedLine], other: list[SegmentedLine], draft: Draft, readings: list[Reading]
) -> Draft:
    """Adds a block in the direction in which it reads better. Writing reads far better that way
    than the other. What shows through from the back does not, and has to be plainly legible."""
    both = list(zip(one_way + other, by_line(one_way + other, readings), strict=True))
    halves = both[: len(one_way)], both[len(one_way) :]
    worse, better = sorted(halves, key=lambda half: sum(_worth(own) for _, own in half))
    wrong, right = (Evidence([r for _, own in half for r in own]) for half in (worse, better))
    if right.characters >= _FEWEST_TO_TURN and right.confidence > wrong.confidence + 3 * _MARGIN:
        fewest, least = 3, _NOISE - _MARGIN
    else:  # The page's hand may be a hard one.
        fewest, least = _FEWEST_CHARACTERS, min(GUESSED, Evidence(draft.flat).confidence - _MARGIN)
    kept = [
        (line, own)
        for line, own in better
        if (found := Evidence(own)).characters >= fewest and found.confidence > least
    ]
    return draft.with_block(kept)


def _upside_down(
    line: SegmentedLine, segmentation: Segmentation, context: Context
) -> SegmentedLine:
    view, found = (line.view or segmentation.view).turned(2), line.detected_line
    region = found.region.mirrored(view.picture.width, view.picture.height, True, True)
    turned = context.segmenter.line(segmentation.task, view.picture, found._replace(region=region))
    return turned._replace(view=view)


def _in_a_mirror(line: SegmentedLine, segmentation: Segmentation, context: Context) -> list[Job]:
    picture = (line.view or segmentation.view).picture.transformed(np.diag([-1, 1]))
    region = line.detected_line.region.mirrored(picture.width, picture.height, True, False)
    return context.segmenter.line(segmentation.task, picture, FoundLine(region)).jobs


def has_unread_ink(draft: Draft) -> bool:
    detection, picture = draft.segmentation.detection, draft.segmentation.view.picture
    if detection is None:
        return False
    covered = Evidence(draft.flat).area / (picture.width * picture.height)
    if covered > _LITTLE_TEXT:
        return False
    return detection.ink_share > max(_MUCH_INK, covered / _LEAST_COVER)


def _middle_of_longest_line(segmentation: Segmentation) -> np.ndarray:
    boxes = (line.detected_line.region.box for line in segmentation.lines)
    corners = np.reshape(max(boxes, key=lambda box: box[2] - box[0]), (2, 2))
    return segmentation.view.to_image(corners.mean(axis=0))
