"""Training the recogniser: from a planned batch to each crop's log-probabilities and the loss."""

import zlib
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import torch
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein
from torch import Tensor, nn

from hwrc._ctc.decoder import Decoder
from hwrc._layout.canvas import HEIGHT
from hwrc._model.locations import MODEL_FILE
from hwrc._model.spec import PIXELS_PER_FRAME, ModelSpec
from hwrc._training.batches import Batch, plan_epoch
from hwrc._training.crops import Crops
from hwrc._training.recipe import Recipe
from hwrc.nn._ctc_loss import packed_ctc_loss, unpacked
from hwrc.nn._devices import mixed_precision, upload
from hwrc.nn._ops import Preprocess

_SAMPLES_FOR_STATISTICS = 5000


class LineCourse:
    model_file: ClassVar[str] = MODEL_FILE
    measures: ClassVar[dict[str, str]] = {"cer": "CER", "exact": "exact"}

    def __init__(self, spec: ModelSpec, train: Crops, valid: Crops, device: torch.device) -> None:
        self.spec = spec
        self.train, self.valid = Stepper(train, spec, device), Stepper(valid, spec, device)
        self.size = len(train)
        self.is_small = len(train) < _SAMPLES_FOR_STATISTICS
        self.identity: dict[str, Any] = {
            "labels": zlib.crc32("\n".join(train.texts).encode()),
            "architecture": spec.architecture,
            "front end": [spec.front_end.canvas, spec.front_end.block],
        }

    def plan(self, recipe: Recipe, rng: np.random.Generator) -> Sequence[Batch]:
        crops = self.train.crops
        return plan_epoch(crops, self.spec.front_end, recipe.batch_size, rng, recipe.augment)

    def loss(self, network: nn.Module, batch: Batch) -> Tensor:
        return self.train.loss(network, batch)

    def assess(self, network: nn.Module, recipe: Recipe, share: slice) -> np.ndarray:
        crops = self.valid.crops
        decoder = Decoder(self.spec.alphabet, kind="logits", threads=1)
        counts = np.zeros((2, 2))
        for batch in plan_epoch(crops, self.spec.front_end, recipe.batch_size, None, 0)[share]:
            lines = self.valid.lines(batch)
            scores = unpacked(self.valid.log_probabilities(network, batch), torch.from_numpy(lines))
            texts = decoder.greedy(scores.nan_to_num(), lines[:, 1].tolist(), layout="TBC")
            for crop, text in zip(batch.crops, texts, strict=True):
                truth = crops.texts[crop]
                counts += [[Levenshtein.distance(text, truth), len(truth)], [text == truth, 1]]
        return counts


class Stepper:
    """Takes batches of one set of crops through a network, all on one device."""

    def __init__(self, crops: Crops, spec: ModelSpec, device: torch.device) -> None:
        self.crops, self.spec, self.device = crops, spec, device
        self.preprocess = Preprocess(HEIGHT, spec.front_end.block, layout=spec.front_end.layout)
        self.columns = {token: column for column, token in enumerate(spec.alphabet, 1)}
        self.precision = mixed_precision(device, spec.architecture["name"] == "planes")
        self.pads = device.type != "cpu"
        self._room: dict[str, int] = {}

    def inputs(self, batch: Batch) -> Tensor:
        inputs: Tensor = self.preprocess(
            self._table("pixels", self.crops.pixels(batch.crops)),
            self._table("crops", batch.slots),
            self._table("crops", batch.distortions),
            batch.rows,
            batch.width,
            self._table("crops", batch.papers),
        )
        return inputs if inputs.ndim == 4 else inputs[:, None]

    def lines(self, batch: Batch) -> NDArray[np.int64]:
        """Where each crop's frames and labels are, as `packed_ctc_loss` takes them."""
        rows, lefts, spans = batch.slots[:, 3:].T
        firsts = rows * self.spec.frames(batch.width) + lefts // PIXELS_PER_FRAME
        frames = [self.spec.frames(span) for span in spans]
        counts = np.array([len(self.crops.texts[crop]) for crop in batch.crops])
        return np.column_stack([firsts, frames, counts.cumsum() - counts, counts])

    def log_probabilities(self, network: nn.Module, batch: Batch) -> Tensor:
        """[rows, frames, classes]."""
        arguments, front_end = [self.inputs(batch)], self.spec.front_end
        if front_end.any_width:
            mask = np.zeros((batch.rows, batch.width), np.float32)
            for row, left, span in batch.slots[:, 3:]:
                mask[row, left : left + span] = 1
            arguments.append(self._upload(mask[:, :: front_end.block]))
        with torch.autocast(self.device.type, self.precision, self.precision != torch.float32):
            scores: Tensor = network(*arguments)
        return scores.float().log_softmax(2)

    def loss(self, network: nn.Module, batch: Batch) -> Tensor:
        """CTC loss for each character."""
        texts = [self.crops.texts[crop] for crop in batch.crops]
        labels = np.array([self.columns[c] for text in texts for c in text], np.int64)
        total = packed_ctc_loss(
            self.log_probabilities(network, batch),
            self._table("crops", self.lines(batch)),
            self._table("labels", labels),
        )
        count = np.array([max(len(texts), len(labels))], np.float32)
        return total / self._upload(count)[0]

    def _table(self, kind: str, array: np.ndarray) -> Tensor:
        """A GPU's is padded with zeros, which its kernels pass over. The room only grows, and by
        doubling, so that shapes soon stay as they are: a CUDA graph needs that."""
        if self.pads:
            room = max(self._room.get(kind, 0), 1 << len(array).bit_length())
            self._room[kind] = room
            array = np.pad(array, [(0, room - len(array))] + [(0, 0)] * (array.ndim - 1))
        return self._upload(array)

    def _upload(self, array: np.ndarray) -> Tensor:
        return upload(torch.from_numpy(np.ascontiguousarray(array)), self.device)
