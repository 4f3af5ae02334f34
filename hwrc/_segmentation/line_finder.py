"""Runs the line finder's network on a page's preview."""

import copy
import functools
import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hwrc import _core
from hwrc._checks import naming
from hwrc._files.atomic import StrPath
from hwrc._model import finder_spec as outputs
from hwrc._model.finder_spec import BLOCK, X_HEIGHT, FinderSpec
from hwrc._model.locations import FINDER_FILE, model_path
from hwrc._model.native_network import native_finder
from hwrc._model.tensor_files import read_tensors

Grey = NDArray[np.uint8]
Floats = NDArray[np.float32]

_TILE = 1024  # Pixels. A larger preview is taken in tiles, which bounds the network's memory.
_OVERLAP = 128  # On each side of a tile: about as far as the network sees.

_FAINTEST_LOGIT = -2  # Well below what is traced.

_CONTRAST_VALUES = np.array(_core.CONTRAST_VALUES, np.float32)


def contrast_of(grey: Grey) -> Floats:
    """What the finder sees, for training: from -1 to 1, how much lighter each pixel is."""
    return _CONTRAST_VALUES.take(_core.contrast_of(grey))


@dataclass(frozen=True)
class PageStats:
    """What the maps say of the writing as a whole."""

    length: float  # Of all its lines, in x-heights.
    x_height: float  # The median height of its small letters, in pixels.
    angle: float  # In degrees, counter-clockwise.


class Maps:
    def __init__(self, values: Floats) -> None:
        self.values = values  # [columns, rows, outputs], as the kernels keep them.
        # Most blocks are paper. Only the others are worth a second look, or an exponential.
        self._xs, self._ys = np.nonzero(_highest(values[:, :, outputs.CORE]) > _FAINTEST_LOGIT)
        self._blocks = values[self._xs, self._ys]
        # The probability of the middle of a line that runs across, for each 2 x 2 pixels.
        self.core = self._core_map()

    def plane(self, output: int) -> Floats:
        return np.ascontiguousarray(self.values[:, :, output].T)

    def _core_map(self) -> Floats:
        columns, rows, _ = self.values.shape
        runs_across = self._blocks[:, outputs.AXIS.start, None] > -0.3
        chances = _sigmoid(self._blocks[:, outputs.CORE]) * runs_across
        core = np.zeros((rows, 2, columns, 2), np.float32)
        core[self._ys, :, self._xs, :] = chances.reshape(-1, 2, 2)
        return core.reshape(2 * rows, 2 * columns)

    def centerlines(self) -> list[_core.Centerline]:
        x_height = _x_height(self.plane(outputs.SIZE))
        return _core.trace_lines(self.core, _sigmoid(self.plane(outputs.END)), x_height)

    def faint_traces(self, tallest: float) -> NDArray[np.intp]:
        """For each row of `core`, the pixels along which it nearly shows a line of such letters."""
        core, padded = self.core, np.pad(self.core, ((1, 1), (0, 0)))
        is_peak = (core > padded[:-2]) & (core >= padded[2:])
        ys, xs = np.divmod(np.flatnonzero(is_peak & (core < _core.WEAKEST_LINE)), core.shape[1])
        is_small = _x_height(self.values[xs // 2, ys // 2, outputs.SIZE]) < tallest
        counts = np.bincount(ys[is_small], minlength=len(core))
        # A trace wanders between neighbouring rows.
        return _core.CORE_CELL * np.convolve(counts, [1, 1, 1])[1:-1]

    def stats(self) -> PageStats | None:
        """None if there is no writing."""
        written = self._blocks[_highest(self._blocks[:, outputs.CORE]) > 0]
        if len(written) == 0:
            return None
        x_height = float(_x_height(np.median(written[:, outputs.SIZE])))
        area = np.count_nonzero(written[:, outputs.CORE] > 0) * _core.CORE_CELL**2
        cosine, sine = written[:, outputs.AXIS].mean(axis=0)
        axis = np.arctan2(sine, cosine) / 2
        agreement = written[:, outputs.HEADING].mean(axis=0) @ [np.cos(axis), np.sin(axis)]
        # Most pages are upright, so it takes some evidence to turn one over.
        upside_down = agreement < -0.3 * np.cos(axis)
        angle = float(np.degrees(axis)) + 180 * bool(upside_down)
        return PageStats(area / (core_thickness(x_height) * x_height), x_height, angle)


def core_thickness(x_height: float) -> float:
    """Of the band that marks a line whose small letters are so many pixels high."""
    return max(3.0, 0.62 * x_height)


def _x_height(output: Floats | np.floating) -> Floats:
    return np.asarray(X_HEIGHT * np.exp(np.clip(output, -1.5, 2.5)), np.float32)


def _highest(values: Floats) -> Floats:
    """Along the last axis, which is too short for numpy's own maximum to be fast."""
    highest: Floats = functools.reduce(np.maximum, np.moveaxis(values, -1, 0))
    return highest


def _sigmoid(logits: Floats) -> Floats:
    result: Floats = 0.5 + 0.5 * np.tanh(0.5 * logits)
    return result


class LineFinder:
    def __init__(self, model: StrPath | None = None) -> None:
        path = model_path(model, FINDER_FILE)
        tensors, metadata = read_tensors(path)
        spec = FinderSpec.from_metadata(metadata, str(path))
        with naming(path):
            self._network = native_finder(spec, tensors)
        self._multiple = spec.multiple
        self.threads = 1

    def with_threads(self, threads: int) -> "LineFinder":
        """The same finder, with so many threads on each page."""
        finder = copy.copy(self)
        finder.threads = threads
        return finder

    def maps(self, grey: Grey) -> Maps:
        contrast = _core.contrast_of(grey)
        if grey.size <= (_TILE + 2 * _OVERLAP) ** 2:
            return Maps(self._run(contrast))
        rows, columns = (-(-side // BLOCK) for side in grey.shape)
        values = np.empty((columns, rows, outputs.OUTPUTS), np.float32)
        tile = _TILE // BLOCK
        for y, x in itertools.product(range(0, rows, tile), range(0, columns, tile)):
            top, left = (max(0, at * BLOCK - _OVERLAP) for at in (y, x))
            bottom, right = (at * BLOCK + _TILE + _OVERLAP for at in (y, x))
            found = self._run(contrast[top:bottom, left:right])
            inner = found[x - left // BLOCK :, y - top // BLOCK :]
            values[x : x + tile, y : y + tile] = inner[:tile, :tile]
        return Maps(values)

    def _run(self, contrast: Grey) -> Floats:
        height, width = contrast.shape
        values = self._network.run_on_contrast(contrast, self._multiple, self.threads)
        return values[: -(-width // BLOCK), : -(-height // BLOCK), : outputs.OUTPUTS]
