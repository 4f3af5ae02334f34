"""Compares a GPU's reading with the CPU's, before any of the user's lines depend on it.

A faulty kernel, library or driver gives wrong text and no error. Some such faults appear only in
large, padded batches, so the check runs a full batch of lines of very different widths.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from hwrc._images.pictures import Picture
from hwrc._model.canvas import Canvas, find_canvas
from hwrc._model.spec import FrontEnd
from hwrc._runtime.cuda_errors import WrongResult
from hwrc._segmentation.regions import whole

# The test lines run from a short word to a line of about 90 characters.
_STROKE_COUNTS = (3, 7, 16, 35, 60, 95, 150)
# The error is relative to the spread of a line's logits. Rounding to float16 stays below a tenth
# of this limit.
_TOLERANCE = 0.05

BatchScores = Callable[[Sequence[Canvas]], tuple[list[np.ndarray], Any]]


def scribbled_lines(front_end: FrontEnd) -> list[Canvas]:
    """Lines of loops and arches that resemble cursive writing, the same on every call."""
    rng = np.random.default_rng(0)
    pictures = [Picture(_scribble(strokes, rng)) for strokes in _STROKE_COUNTS]
    canvases = (find_canvas(picture, whole(picture), front_end) for picture in pictures)
    return [canvas for canvas in canvases if canvas]


def cpu_logits(network: nn.Module, lines: Sequence[Canvas]) -> list[Tensor]:
    """Each line runs alone and in float32, so the reference depends on no padding or masking."""
    with torch.no_grad():
        return [network(torch.from_numpy(line.inputs))[0] for line in lines]


def check_reading(
    scores: BatchScores, lines: Sequence[Canvas], expected: Sequence[Tensor], batch_size: int
) -> None:
    """Raises WrongResult unless every row of a full batch of `lines` gets its expected logits."""
    order = [row % len(lines) for row in range(batch_size)]
    found = scores([lines[index] for index in order])[0]
    errors = torch.stack(
        [
            _relative_error(torch.tensor(row), expected[index])
            for row, index in zip(found, order, strict=True)
        ]
    )
    if wrong := batch_size - int((errors <= _TOLERANCE).sum()):
        raise WrongResult(f"{wrong} of {batch_size} test lines get other scores than on the CPU")


def _relative_error(found: Tensor, expected: Tensor) -> Tensor:
    spread: Tensor = (expected - expected.mean(dim=1, keepdim=True)).norm()
    error: Tensor = (found - expected).norm()
    return error / spread.clamp(min=1e-3)


def _scribble(strokes: int, rng: np.random.Generator) -> np.ndarray:
    """A pen that oscillates as it moves right, and is lifted now and then between words."""
    time = np.linspace(0, strokes, 200 * strokes, endpoint=False)
    stroke, phase = time.astype(int), 2 * np.pi * time
    heights = rng.choice([16, 16, 16, 34, -18], strokes)[stroke]
    loops = rng.uniform(-3, 5, strokes)[stroke]
    gaps = np.cumsum(20 * (rng.random(strokes) < 0.15))[stroke]
    xs = (12 + 11 * time + gaps + loops * np.sin(phase)).astype(int)
    ys = (44 - heights * (1 - np.cos(phase)) / 2).astype(int)
    pixels = np.full((72, xs.max() + 14), 255, np.uint8)
    for dy, dx in np.ndindex(2, 2):
        pixels[ys + dy, xs + dx] = 0
    return pixels
