"""The time that reading spends in each of its stages, summed over all threads."""

from hwrc import _core

# These are in the order of the stages in src_cpp/runtime/timers.h, where they count from 1.
STAGES = ("entropy decoding", "inverse DCT", "layout", "resize", "network", "CTC decoding")


class StageTimer:
    """A context manager. A stage inside another takes its time out of the outer one's."""

    def __init__(self, stage: str) -> None:
        self._number = STAGES.index(stage) + 1

    def __enter__(self) -> None:
        self._outer = _core.enter_stage(self._number)

    def __exit__(self, *_: object) -> None:
        _core.enter_stage(self._outer)


def stage_seconds() -> list[float]:
    """The totals since the process started, in the order of STAGES."""
    return _core.stage_seconds()[1:]
