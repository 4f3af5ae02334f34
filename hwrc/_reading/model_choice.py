"""Chooses among the bundled models for a page, by reading its longest lines with each."""

from collections.abc import Callable
from typing import NamedTuple

from hwrc._core import Evidence
from hwrc._model.locations import SPECIALISTS
from hwrc._reading.drafts import inked
from hwrc._reading.recogniser import Reading, Recogniser
from hwrc._reading.scheduler import Call, Routine
from hwrc._reading.segmenter import Job

LINES_TO_TRY = 3
# These were chosen on validation data.
# With this mean confidence in its characters, the general model needs no contest. A lone line would
# be read twice for it, and a page only in a small part.
_SURE_OF_A_PAGE, _SURE_OF_A_LINE = 0.94, 0.88
_ILLEGIBLE = 0.8  # A reading that is no surer than this says nothing of its language.
_GUESSWORK = 0.73  # On one line, a specialist that is no surer than this may win by chance.
_FEWEST_IN_A_LINE = 20  # The confidence in a word or two swings too much for a small lead.
_TOO_CROWDED = 0.65  # Below this, the canvas may be too small for any of the models.
# A specialist has to expect so many more of the characters to be right: on a page, on a line, and
# on a line whose language is known to be its own.
_LEADS = {"old-english": (0, 3, 3), "kurrent": (4, 1.5, 0.5)}


class Models(NamedTuple):
    general: Recogniser
    specialists: dict[str, Callable[[], Recogniser]]  # Each is loaded when a page first needs it.
    is_language_named: bool = False

    def choose(self, jobs: list[Job], is_page: bool) -> Routine[tuple[Recogniser, list[Reading]]]:
        """Gives the model that reads these lines best, and its readings of them."""
        general, sure = self.general, _SURE_OF_A_PAGE if is_page else _SURE_OF_A_LINE
        readings = yield Call(general.score, jobs, is_page)
        own = Evidence(readings)
        if not self.specialists or not own.characters or own.confidence > sure:
            return general, readings
        best = general, readings  # The retries compare their proposals with the usual canvases.
        if own.confidence < _TOO_CROWDED:
            readings = yield Call(general.score, _drawn(jobs, readings, larger=True), is_page)
        plausible = general.identify(inked(readings)).plausible
        rivals = [
            name
            for name in self.specialists
            if SPECIALISTS[name] in plausible or own.confidence < _ILLEGIBLE
        ]
        jobs, own, most = _drawn(jobs, readings, larger=False), Evidence(readings), 0.0
        is_likely = self.is_language_named and own.characters >= _FEWEST_IN_A_LINE
        case = 0 if is_page and len(jobs) == LINES_TO_TRY else 1 + is_likely
        # Confidence is the measure, because the scores of two languages cannot be compared.
        for name in rivals:
            specialist = self.specialists[name]()
            others = yield Call(specialist.score, jobs, is_page)
            confidence = Evidence(others).confidence
            lead = (confidence - own.confidence) * own.characters - _LEADS[name][case]
            if lead <= most or (case == 1 and confidence <= _GUESSWORK):
                continue
            # It may be sure of a hard hand in another language, which then shows in its reading.
            if case > 0 or specialist.identify(inked(others)).plausible[:1] == (SPECIALISTS[name],):
                best, most = (specialist, others), lead
        return best


def _drawn(jobs: list[Job], readings: list[Reading], larger: bool) -> list[Job]:
    """Returns jobs for the canvases that have been drawn, or for larger ones where they need it."""
    return [
        job if own.is_blank else ((larger and own.larger_canvas(1)) or own.canvas, None, job[2])
        for job, own in zip(jobs, readings, strict=True)
    ]
