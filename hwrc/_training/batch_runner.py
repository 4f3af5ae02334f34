"""Turns a planned batch of crops into tensors, and takes those through the recogniser."""

from functools import cached_property

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from hwrc._model.spec import PIXELS_PER_FRAME, ModelSpec
from hwrc._normalisation.canvas import HEIGHT
from hwrc._training.batches import Batch
from hwrc._training.crops import Crops
from hwrc.nn._devices import CPU, autocast
from hwrc.nn._ops import Preprocess


class BatchRunner:
    """Serves one set of crops. A GPU's tables are padded with zeros, which its kernels skip."""

    def __init__(self, crops: Crops, spec: ModelSpec) -> None:
        self.crops, self.spec = crops, spec
        self._preprocess = Preprocess(HEIGHT, spec.front_end.block, layout=spec.front_end.layout)
        self._capacities: dict[str, int] = {}

    def images(self, batch: Batch, device: torch.device) -> tuple[Tensor, ...]:
        """The arguments of `draw` and `log_probabilities`."""
        tables = batch.slots, batch.distortions, batch.papers
        return (
            self._table("pixels", self.crops.pixels(batch.crops), device),
            *(self._table("crops", table, device) for table in tables),
            torch.from_numpy(self._mask(batch)),
        )

    def targets(self, batch: Batch, device: torch.device) -> tuple[Tensor, Tensor, Tensor]:
        """The lines and labels that `packed_ctc_loss` takes, and the number of characters."""
        labels = np.concatenate([self._labels[crop] for crop in batch.crops.tolist()])
        return (
            self._table("crops", self.lines(batch), device),
            self._table("labels", labels, device),
            torch.tensor(max(len(batch.crops), len(labels)), dtype=torch.float32),
        )

    def lines(self, batch: Batch) -> NDArray[np.int64]:
        """Each crop's first frame, frame count, first label and label count."""
        rows, lefts, spans = batch.slots[:, 3:].T
        firsts = rows * self.spec.frames(batch.width) + lefts // PIXELS_PER_FRAME
        frames = [self.spec.frames(span) for span in spans.tolist()]
        counts = self.crops.lengths[batch.crops]
        return np.column_stack([firsts, frames, counts.cumsum() - counts, counts])

    def draw(self, *images: Tensor) -> Tensor:
        """The network's input: the crops, augmented, in their slots, and transformed."""
        pixels, slots, distortions, papers, mask = images
        width = mask.shape[1] * self.spec.front_end.block
        drawn: Tensor = self._preprocess(pixels, slots, distortions, len(mask), width, papers)
        return drawn if drawn.ndim == 4 else drawn[:, None]

    def log_probabilities(self, network: nn.Module, *images: Tensor) -> Tensor:
        """The result is [rows, frames, classes]."""
        drawn, mask, front_end = self.draw(*images), images[-1], self.spec.front_end
        with autocast(mask.device, self.spec.architecture["name"] == "planes"):
            scores: Tensor = network(drawn, mask) if front_end.any_width else network(drawn)
        return scores.float().log_softmax(2)

    @cached_property
    def _labels(self) -> list[NDArray[np.int64]]:
        columns = {token: column for column, token in enumerate(self.spec.alphabet, 1)}
        joined = np.fromiter(map(columns.__getitem__, "".join(self.crops.texts)), np.int64)
        return np.split(joined, self.crops.lengths.cumsum()[:-1])

    def _mask(self, batch: Batch) -> NDArray[np.float32]:
        """[rows, width / block], with 1 under each crop."""
        block = self.spec.front_end.block
        mask = np.zeros((batch.rows, batch.width // block), np.float32)
        for row, left, span in batch.slots[:, 3:].tolist():
            mask[row, left // block : (left + span) // block] = 1
        return mask

    def _table(self, kind: str, array: np.ndarray, device: torch.device) -> Tensor:
        """A capacity only grows, and by doubling, so shapes soon repeat, as a CUDA graph needs."""
        if device == CPU:
            return torch.from_numpy(np.ascontiguousarray(array))
        capacity = max(self._capacities.get(kind, 0), 1 << len(array).bit_length())
        self._capacities[kind] = capacity
        padded = np.zeros((capacity, *array.shape[1:]), array.dtype)
        padded[: len(array)] = array
        return torch.from_numpy(padded)
