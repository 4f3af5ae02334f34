"""Scores and lengths as people have them, as one checked [B, T, C] batch."""

from typing import Any, NamedTuple

import numpy as np

from hwrc._runtime import cuda
from hwrc._runtime.host import dtype_name, is_torch, on_device, to_numpy

_AXES = {"BTC": (0, 1, 2), "TBC": (1, 0, 2), "BCT": (0, 2, 1)}
_FLOAT32 = np.dtype(np.float32)
_FLOATS = ("float32", "float64", "float16", "bfloat16")


class Batch(NamedTuple):
    scores: "np.ndarray | cuda.View"
    lengths: list[int] | None
    single: bool  # The caller gave one sequence, and gets one result.

    def as_given(self, results: list[Any]) -> Any:
        return results[0] if self.single else results

    def on_host(self) -> np.ndarray:
        return self.scores if isinstance(self.scores, np.ndarray) else self.scores.download()


def is_plain(scores: Any) -> bool:
    """Says whether C++ can take the scores as they are."""
    return type(scores) is np.ndarray and scores.dtype is _FLOAT32 and scores.flags.aligned


def to_batch(scores: Any, lengths: Any, layout: str, classes: int) -> Batch:
    # For one short sequence, the general checks would take a tenth of the search's time.
    if lengths is None and layout == "BTC" and is_plain(scores) and scores.shape[1:] == (classes,):
        return Batch(scores[None], None, True)
    if layout not in _AXES:
        raise ValueError(f"layout must be one of {', '.join(map(repr, _AXES))}, not {layout!r}")
    if not is_torch(scores) and not on_device(scores):
        scores = np.asarray(scores)
        if scores.dtype.kind in "iub":
            scores = scores.astype(np.float64)
        elif dtype_name(scores) == "bfloat16":  # ml_dtypes adds this type to numpy.
            scores = scores.astype(np.float32)
    if dtype_name(scores) not in _FLOATS:
        raise ValueError(f"scores must be {', '.join(_FLOATS)}, not {dtype_name(scores)}")

    array = cuda.view(scores) if on_device(scores) else to_numpy(scores)
    shape, single = list(array.shape), len(array.shape) == 2
    if single:
        array = array[None] if isinstance(array, np.ndarray) else array.with_leading_axis()
        layout = "BCT" if layout == "BCT" else "BTC"
    elif len(shape) != 3:
        raise ValueError(f"scores must be [T, C] or [{', '.join(layout)}], not {shape}")
    array = array.transpose(_AXES[layout])
    count, frames, found = array.shape
    if found != classes:
        raise ValueError(
            f"scores of shape {shape} have {found} classes, but the alphabet's {classes - 1} "
            f"tokens and the blank make {classes}"
        )
    return Batch(array, None if lengths is None else _lengths(lengths, count, frames), single)


def _lengths(lengths: Any, count: int, frames: int) -> list[int]:
    on_gpu = on_device(lengths) and not is_torch(lengths)
    values = np.atleast_1d(cuda.view(lengths).download() if on_gpu else to_numpy(lengths))
    if values.shape != (count,):
        raise ValueError(f"lengths has shape {list(values.shape)}, for {count} sequences")
    if values.dtype.kind not in "iuf" or (values != np.floor(values)).any():
        raise ValueError("lengths must be whole numbers of frames")
    for index in np.flatnonzero((values < 0) | (values > frames))[:1]:
        raise ValueError(f"lengths[{index}] is {values[index]}, but there are {frames} frames")
    whole: list[int] = values.astype(np.int64).tolist()
    return whole
