"""Turns a planned batch of crops into tensors, and takes those through the recogniser."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from hwrc._model.canvas import HEIGHT
from hwrc._model.spec import PIXELS_PER_FRAME, ModelSpec
from hwrc._training.recogniser.batches import Batch
from hwrc._training.recogniser.crops import Crops
from hwrc.nn._devices import CPU, autocast, staging_buffer
from hwrc.nn._labels import LabelEncoder
from hwrc.nn._ops import Preprocess

_CROPS_AN_UPLOAD = 2048


class BatchRunner:
    """Serves one set of crops. A GPU's tables are padded with zeros, which its kernels skip."""

    def __init__(self, crops: Crops, spec: ModelSpec) -> None:
        self.spec = spec
        self._preprocess = Preprocess(HEIGHT, spec.front_end.block, layout=spec.front_end.layout)
        self._encode = LabelEncoder(spec.alphabet)
        self._capacities: dict[str, int] = {}
        self._resident: Tensor | None = None
        self.set_crops(crops)

    def keep_on(self, device: torch.device, spare: float) -> None:
        """Moves the crops to a GPU, with room for the share `spare` more, if that leaves half of
        its free memory for the network. Otherwise each batch brings its own."""
        size = int((1 + spare) * self._offsets[-1])
        if size <= torch.cuda.mem_get_info(device)[0] // 2:
            self._resident = torch.empty(size, dtype=torch.uint8, device=device)
            self.set_crops(self.crops)

    def set_crops(self, crops: Crops, unchanged: int = 0) -> None:
        """The first `unchanged` of them are those that it already has."""
        self.crops = crops
        self._offsets = np.append(0, crops.sizes.prod(axis=1).cumsum())
        if self._resident is None or self._offsets[-1] > len(self._resident):
            self._resident = None
            return
        for first in range(unchanged, len(crops), _CROPS_AN_UPLOAD):
            chosen = np.arange(first, min(len(crops), first + _CROPS_AN_UPLOAD))
            pixels = torch.from_numpy(crops.pixels(chosen))
            self._resident.narrow(0, int(self._offsets[first]), len(pixels)).copy_(pixels)

    def images(self, batch: Batch, device: torch.device) -> tuple[Tensor, ...]:
        """The arguments of `draw`. The last is the mask."""
        pixels, slots = self._pixels_and_slots(batch, device)
        tables = slots, batch.distortions, batch.papers
        return (
            pixels,
            *(self._table("crops", table, device) for table in tables),
            torch.from_numpy(self._mask(batch)),
        )

    def targets(self, batch: Batch, device: torch.device) -> tuple[Tensor, Tensor, Tensor]:
        """The lines and labels that `packed_ctc_loss` takes, and the number of characters."""
        labels = self._encode([self.crops.texts[crop] for crop in batch.crops.tolist()])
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
        if self._resident is not None and len(pixels) == 0:
            pixels = self._resident
        width = mask.shape[1] * self.spec.front_end.block
        drawn: Tensor = self._preprocess(pixels, slots, distortions, len(mask), width, papers)
        return drawn if drawn.ndim == 4 else drawn[:, None]

    def log_probabilities(self, network: nn.Module, drawn: Tensor, mask: Tensor) -> Tensor:
        """The result is [rows, frames, classes]."""
        front_end = self.spec.front_end
        with autocast(mask.device, self.spec.architecture["name"] == "planes"):
            scores: Tensor = network(drawn, mask) if front_end.any_width else network(drawn)
        return scores.float().log_softmax(2)

    def _pixels_and_slots(self, batch: Batch, device: torch.device) -> tuple[Tensor, np.ndarray]:
        """There are no pixels if the slots point into the crops that are on the device."""
        if device == CPU:
            return torch.from_numpy(self.crops.pixels(batch.crops)), batch.slots
        if self._resident is not None:
            slots = np.column_stack([self._offsets[batch.crops], batch.slots[:, 1:]])
            return torch.empty(0, dtype=torch.uint8), slots
        size = int(self.crops.sizes[batch.crops].prod(axis=1).sum())
        pixels = staging_buffer(self._capacity("pixels", size), device)
        self.crops.pixels(batch.crops, out=pixels.numpy()[:size])
        return pixels, batch.slots

    def _capacity(self, kind: str, size: int) -> int:
        """A capacity only grows, and by doubling, so shapes soon repeat, as a CUDA graph needs."""
        self._capacities[kind] = max(self._capacities.get(kind, 0), 1 << size.bit_length())
        return self._capacities[kind]

    def _mask(self, batch: Batch) -> NDArray[np.float32]:
        """[rows, width / block], with 1 under each crop."""
        block = self.spec.front_end.block
        mask = np.zeros((batch.rows, batch.width // block), np.float32)
        for row, left, span in batch.slots[:, 3:].tolist():
            mask[row, left // block : (left + span) // block] = 1
        return mask

    def _table(self, kind: str, array: np.ndarray, device: torch.device) -> Tensor:
        if device == CPU:
            return torch.from_numpy(np.ascontiguousarray(array))
        padded = np.zeros((self._capacity(kind, len(array)), *array.shape[1:]), array.dtype)
        padded[: len(array)] = array
        return torch.from_numpy(padded)
