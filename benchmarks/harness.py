"""Times contenders side by side. Every benchmark measures with this.

A shared machine's speed swings by a third within a minute. So contenders take turns in each round,
and are compared round by round, where they have met the same noise.
"""

import os
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("HWRC_DATA", ROOT.parent / "shared/data"))


def timed(call, least_seconds=0):
    """Returns the call's result and its mean seconds. It is repeated for `least_seconds`."""
    start, passes = time.perf_counter(), 0
    while True:
        result, passes = call(), passes + 1
        if (elapsed := time.perf_counter() - start) >= least_seconds:
            return result, elapsed / passes


class Race:
    """Runs `contenders`, a mapping from names to functions, after one round to warm up."""

    def __init__(self, contenders, rounds=7, least_seconds=0, warm_up=True):
        names = list(contenders)
        self.results = {name: call() for name, call in contenders.items()} if warm_up else {}
        self._seconds = {name: np.zeros(rounds) for name in names}
        for number in range(rounds):
            # Whoever goes first fills the caches for the others, so that changes each round.
            for name in names[number % len(names) :] + names[: number % len(names)]:
                found = timed(contenders[name], least_seconds)
                self.results[name], self._seconds[name][number] = found

    def seconds(self, name):
        return float(np.median(self._seconds[name]))

    def ratio(self, name, baseline):
        """Returns how many times as long `name` takes: the median over the rounds."""
        return float(np.median(self._seconds[name] / self._seconds[baseline]))

    def ratio_with_range(self, name, baseline, form="{:.2f}×", scale=1):
        ratios = scale * self._seconds[name] / self._seconds[baseline]
        median, low, high = map(form.format, (np.median(ratios), ratios.min(), ratios.max()))
        return f"{median} ({low} to {high})"


def median_seconds(call, rounds=7):
    return Race({"": call}, rounds).seconds("")
