"""Training the recogniser: from a planned batch to each crop's log-probabilities and the loss."""

import zlib
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import torch
from rapidfuzz.distance import Levenshtein
from torch import Tensor, nn

from hwrc._ctc.decoder import Decoder
from hwrc._layout.canvas import HEIGHT
from hwrc._model.locations import MODEL_FILE
from hwrc._model.spec import PIXELS_PER_FRAME, ModelSpec
from hwrc._training.batches import Batch, plan_epoch
from hwrc._training.crops import Crops
from hwrc._training.recipe import Recipe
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
            scores, lengths = self.valid.log_probabilities(network, batch)
            texts = decoder.greedy(scores.nan_to_num(), lengths, layout="TBC")
            for crop, text in zip(batch.crops, texts, strict=True):
                truth = crops.texts[crop]
                counts += [[Levenshtein.distance(text, truth), len(truth)], [text == truth, 1]]
        return counts


class Stepper:
    """Takes batches of one set of crops through a network, all on one device."""

    def __init__(self, crops: Crops, spec: ModelSpec, device: torch.device) -> None:
        self.crops, self.front_end, self.device = crops, spec.front_end, device
        self.preprocess = Preprocess(HEIGHT, spec.front_end.block, layout=spec.front_end.layout)
        self.columns = {token: column for column, token in enumerate(spec.alphabet, 1)}
        self.precision = mixed_precision(device)

    def inputs(self, batch: Batch) -> Tensor:
        tables: list[np.ndarray] = [self.crops.pixels(batch.crops), batch.slots, batch.distortions]
        paper = self._upload(batch.papers)
        inputs: Tensor = self.preprocess(*map(self._upload, tables), batch.rows, batch.width, paper)
        return inputs if inputs.ndim == 4 else inputs[:, None]

    def log_probabilities(self, network: nn.Module, batch: Batch) -> tuple[Tensor, list[int]]:
        """[T, crops, classes], and each crop's number of frames."""
        rows, lefts, spans = batch.slots[:, 3:].T
        arguments = [self.inputs(batch)]
        if self.front_end.any_width:
            mask = np.zeros((batch.rows, batch.width), np.float32)
            for row, left, span in zip(rows, lefts, spans, strict=True):
                mask[row, left : left + span] = 1
            arguments.append(self._upload(mask[:, :: self.front_end.block]))
        with torch.autocast(self.device.type, self.precision, self.precision != torch.float32):
            scores = network(*arguments)
        frames = scores.shape[1]
        lengths = np.minimum(spans // PIXELS_PER_FRAME, frames)
        steps = np.minimum(np.arange(lengths.max())[:, None], lengths - 1)
        places = self._upload(rows * frames + lefts // PIXELS_PER_FRAME + steps)
        scores = scores.float().log_softmax(2).flatten(0, 1).index_select(0, places.flatten())
        return scores.unflatten(0, places.shape), lengths.tolist()

    def loss(self, network: nn.Module, batch: Batch) -> Tensor:
        """CTC loss for each character."""
        scores, lengths = self.log_probabilities(network, batch)
        texts = [self.crops.texts[crop] for crop in batch.crops]
        labels = np.array([self.columns[c] for text in texts for c in text], np.int64)
        total = nn.functional.ctc_loss(
            scores,
            self._upload(labels),
            torch.tensor(lengths),
            torch.tensor([len(text) for text in texts]),
            reduction="sum",
        )
        return total / max(len(texts), len(labels))

    def _upload(self, array: np.ndarray) -> Tensor:
        return upload(torch.from_numpy(np.ascontiguousarray(array)), self.device)
