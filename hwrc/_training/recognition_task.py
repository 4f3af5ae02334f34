"""Training the recogniser: from a planned batch to each crop's log-probabilities and the loss."""

import zlib
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import torch
from rapidfuzz.distance import Levenshtein
from torch import Tensor, nn

from hwrc._ctc.decoder import Decoder
from hwrc._model.locations import MODEL_FILE
from hwrc._model.spec import ModelSpec
from hwrc._training.batch_runner import BatchRunner
from hwrc._training.batches import Batch, plan_epoch
from hwrc._training.crops import Crops
from hwrc._training.recipe import Recipe
from hwrc.nn._ctc_loss import packed_ctc_loss, unpacked
from hwrc.nn._devices import CPU, upload

_SAMPLES_FOR_STATISTICS = 5000


class RecognitionTask:
    model_file: ClassVar[str] = MODEL_FILE
    measures: ClassVar[dict[str, str]] = {"cer": "CER", "exact": "exact"}

    def __init__(self, spec: ModelSpec, train: Crops, valid: Crops, device: torch.device) -> None:
        self.spec, self.device = spec, device
        self.train, self.valid = BatchRunner(train, spec), BatchRunner(valid, spec)
        if device != CPU:
            self.train.keep_on(device)
        self.size = len(train)
        self.is_small = len(train) < _SAMPLES_FOR_STATISTICS
        self.identity: dict[str, Any] = {
            "labels": zlib.crc32("\n".join(train.texts).encode()),
            "architecture": spec.architecture,
            "front end": [spec.front_end.canvas, spec.front_end.block],
        }

    def batches(self, recipe: Recipe, rng: np.random.Generator) -> Sequence[Batch]:
        crops = self.train.crops
        return plan_epoch(crops, self.spec.front_end, recipe.batch_size, rng, recipe.augment)

    def inputs(self, batch: Batch, device: torch.device) -> Sequence[Tensor]:
        return *self.train.targets(batch, device), *self.train.images(batch, device)

    def loss(self, network: nn.Module, *inputs: Tensor) -> Tensor:
        """The CTC loss for each character."""
        lines, labels, characters, *images = inputs
        scores = self.train.log_probabilities(network, *images)
        return packed_ctc_loss(scores, lines, labels) / characters

    def validate(self, network: nn.Module, recipe: Recipe, share: slice) -> np.ndarray:
        crops = self.valid.crops
        decoder = Decoder(self.spec.alphabet, kind="logits", threads=1)
        counts = np.zeros((2, 2))
        for batch in plan_epoch(crops, self.spec.front_end, recipe.batch_size, None, 0)[share]:
            lines = self.valid.lines(batch)
            images = (upload(part, self.device) for part in self.valid.images(batch, self.device))
            packed = self.valid.log_probabilities(network, *images)
            scores = unpacked(packed, torch.from_numpy(lines))
            texts = decoder.greedy(scores.nan_to_num(), lines[:, 1].tolist(), layout="TBC")
            for crop, text in zip(batch.crops, texts, strict=True):
                truth = crops.texts[crop]
                counts += [[Levenshtein.distance(text, truth), len(truth)], [text == truth, 1]]
        return counts
