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
_SURE = 0.92  # With this mean confidence in its characters, the general model needs no contest.
_LEAD, _LEAD_A_CHARACTER = 4.0, 0.03  # A specialist has to win by so many nats.


class Models(NamedTuple):
    general: Recogniser
    specialists: dict[str, Callable[[], Recogniser]]  # Each is loaded when a page first needs it.

    def choose(self, jobs: list[Job], is_urgent: bool) -> Routine[tuple[Recogniser, list[Reading]]]:
        """Gives the model that reads these lines best, and its readings of them."""
        best = self.general, (yield Call(self.general.score, jobs, is_urgent))
        readings = inked(best[1])
        own = Evidence(readings)
        if not self.specialists or not own.characters or own.confidence > _SURE:
            return best
        identified, bar = self.general.identify(readings), None
        for name, load in self.specialists.items():
            if SPECIALISTS[name] not in identified.plausible:
                continue
            if bar is None:
                bar = self.general.decoder(identified.plausible[0]).best_score(readings)
                bar += _LEAD + _LEAD_A_CHARACTER * own.characters
            specialist = load()
            others = yield Call(specialist.score, jobs, is_urgent)
            if (score := specialist.decoder(SPECIALISTS[name]).best_score(inked(others))) > bar:
                best, bar = (specialist, others), score
        return best
