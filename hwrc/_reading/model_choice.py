"""Chooses among the bundled models for a page, from the general one's scores of its longest lines.

The scores of the characters that are not written still say much about the hand. A logistic
regression on their means tells old English and Kurrent from other writing. recipes/train_choice.py
fits it. That is surer than comparing the models' confidences, and only the winner has to read.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hwrc._core import Evidence
from hwrc._model.locations import BUNDLED, SPECIALISTS
from hwrc._model.tensor_files import read_tensors
from hwrc._reading.drafts import enlarged, inked
from hwrc._reading.recogniser import Reading, Recogniser
from hwrc._reading.retries import are_noise
from hwrc._reading.scheduler import Call, Routine
from hwrc._reading.segmenter import Job

CHOICE_FILE = BUNDLED / "choice.safetensors"
LINES_TO_TRY = 2
# These were chosen on validation data.
_SURE = 0.95  # With this mean confidence in its characters, the general model needs no help.
# These nats are added to a specialist's log-odds. The general model loses most on Kurrent.
_HEAD_STARTS = {"old-english": 0, "kurrent": 1.5}


class Models(NamedTuple):
    general: Recogniser
    specialists: dict[str, Callable[[], Recogniser]]  # Each is loaded when a page first needs it.

    def choose(self, jobs: list[Job], is_page: bool) -> Routine[tuple[Recogniser, list[Reading]]]:
        """Gives the model that suits these lines, and its readings of them."""
        readings = yield Call(self.general.score, jobs, is_page)
        own = Evidence(readings)
        if not self.specialists or not own.characters or own.confidence > _SURE:
            return self.general, readings
        features, weights = features_of(inked(readings)), _weights()
        odds, name = max((features @ weights[n] + _HEAD_STARTS[n], n) for n in self.specialists)
        if odds <= 0:
            return self.general, readings
        specialist = self.specialists[name]()
        drawn: list[Job] = [
            job if reading.is_blank else (reading.canvas, None, job[2])
            for job, reading in zip(jobs, readings, strict=True)
        ]
        others = yield Call(specialist.score, drawn, is_page)
        if are_noise(readings, others):  # Any crowded line looks like Kurrent.
            usual = Evidence((yield from enlarged(readings, self.general)))
            if Evidence((yield from enlarged(others, specialist))).confidence < usual.confidence:
                return self.general, readings
        # A hand may look old and be in another language, which then shows in the reading.
        plausible = specialist.identify(inked(others)).plausible
        fits = SPECIALISTS[name] in (plausible[:1] if len(jobs) == LINES_TO_TRY else plausible)
        return (specialist, others) if fits else (self.general, readings)


def features_of(readings: list[Reading]) -> np.ndarray:
    """Returns the characters' mean scores, and a 1 for the regression's constant.

    The blank and the space are left out, because reading a single word changes their scores.
    """
    means = np.concatenate([reading.logits for reading in readings])[:, 2:].mean(axis=0)
    return np.append(means - means.mean(), 1)


@functools.cache
def _weights() -> dict[str, np.ndarray]:
    return read_tensors(CHOICE_FILE)[0]
