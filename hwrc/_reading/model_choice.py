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
_LEAD = 1  # A specialist has to win by so many nats.


class Models(NamedTuple):
    general: Recogniser
    specialists: dict[str, Callable[[], Recogniser]]  # Each is loaded when a page first needs it.

    def choose(self, jobs: list[Job], is_page: bool) -> Routine[tuple[Recogniser, list[Reading]]]:
        """Gives the model that reads these lines best, and its readings of them."""
        best = self.general, (yield Call(self.general.score, jobs, is_page))
        readings = inked(best[1])
        own = Evidence(readings)
        sure = _SURE_OF_A_PAGE if is_page else _SURE_OF_A_LINE
        if not self.specialists or not own.characters or own.confidence > sure:
            return best
        identified, bar = self.general.identify(readings), None
        drawn: list[Job] = [
            job if reading.is_blank else (reading.canvas, None, job[2])
            for job, reading in zip(jobs, best[1], strict=True)
        ]
        for name, load in self.specialists.items():
            if SPECIALISTS[name] not in identified.plausible:
                continue
            if bar is None:
                bar = self.general.decoder(identified.plausible[0]).best_score(readings) + _LEAD
            specialist = load()
            others = yield Call(specialist.score, drawn, is_page)
            # The models share an alphabet, and only one set of weights makes scores comparable.
            if (score := self.general.decoder(SPECIALISTS[name]).best_score(inked(others))) > bar:
                best, bar = (specialist, others), score
        return best
