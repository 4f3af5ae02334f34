"""What staying compressed saves, and how surely the rounds show it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hwrc._evaluation.metrics import edit_counts

# Student's t for a 95% interval, by the degrees of freedom from 1 on.
_T_VALUES = (12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228)
_MANY_PROGRESSIVE = 0.1
_NARROW = 4  # An interval of so many percentage points needs no more rounds.


class Saving(NamedTuple):
    """It is a percentage of the rival's time. One round gives no interval."""

    percent: float
    interval: tuple[float, float] | None

    @classmethod
    def of(cls, ours: Sequence[float], rivals: Sequence[float]) -> "Saving":
        """Times are paired by round, so what the machine does to both in a round cancels out."""
        ratios = np.log(np.divide(ours, rivals))

        def saved(log_ratio: float) -> float:
            return 100 * (1 - math.exp(log_ratio))

        mean, freedom = float(ratios.mean()), len(ratios) - 1
        if freedom == 0:
            return cls(saved(mean), None)
        t = _T_VALUES[freedom - 1] if freedom <= len(_T_VALUES) else 1.96 + 2.7 / freedom
        margin = t * float(ratios.std(ddof=1)) / math.sqrt(len(ratios))
        return cls(saved(mean), (saved(mean + margin), saved(mean - margin)))

    @property
    def is_narrow(self) -> bool:
        return self.interval is not None and self.interval[1] - self.interval[0] <= _NARROW

    def in_words(self, rival: str) -> str:
        if self.interval is None:
            return f"cannot be told from {rival} in one round"
        low, high = self.interval
        if low <= 0 <= high:
            span = f"95% interval of the saving {low:+.0f}% to {high:+.0f}%"
            return f"makes no measurable difference to the time against {rival} [{span}]"
        low, high = sorted([abs(low), abs(high)])
        change = f"{'saves' if self.percent > 0 else 'adds'} {abs(self.percent):.0f}%"
        return f"{change} [95% interval {low:.0f}% to {high:.0f}%] of the time against {rival}"


class CerChange(NamedTuple):
    """It is in points of CER, and its interval comes from resampling the images."""

    points: float
    interval: tuple[float, float] | None

    @classmethod
    def of(cls, truths: list[str], ours: list[str], rivals: list[str]) -> "CerChange":
        own, other = (edit_counts(list(zip(truths, x, strict=True))) for x in (ours, rivals))
        more, lengths = 100 * np.subtract(own, other), np.maximum(list(map(len, truths)), 1)
        draws = np.random.default_rng(0).integers(len(truths), size=(1000, len(truths)))
        low, high = np.percentile(more[draws].sum(1) / lengths[draws].sum(1), [2.5, 97.5]).tolist()
        return cls(float(more.sum() / lengths.sum()), (low, high) if len(truths) > 4 else None)

    def in_words(self) -> str:
        span = " [95% interval {:+.2f} to {:+.2f}]".format(*self.interval) if self.interval else ""
        return f" (CER {self.points:+.2f}{span})"


def verdict(
    savings: dict[str, Saving], changes: dict[str, CerChange] | None, progressive: float = 0
) -> str:
    """The keys are the rivals, in words. `progressive` is the share of such files."""
    parts = [
        saving.in_words(rival) + (changes[rival].in_words() if changes else "")
        for rival, saving in savings.items()
    ]
    unknown = "" if changes else "; without labels, the change in CER is not known"
    cause = (
        f" {progressive:.0%} of the files are progressive. hwrc skips their scans of colour, and "
        "libjpeg-turbo does not, so baseline files would save less."
    )
    sentence = f"On these files, staying compressed {', and '.join(parts)}{unknown}."
    return sentence + cause * (progressive >= _MANY_PROGRESSIVE)
