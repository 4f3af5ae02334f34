"""Training the recogniser: from a planned batch to each crop's log-probabilities and the loss."""

import dataclasses
import math
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import torch
from rapidfuzz.distance import Levenshtein
from torch import Tensor, nn

from hwrc._ctc.decoder import Decoder
from hwrc._files.atomic import write_atomically
from hwrc._model.calibration import DEFAULT_CALIBRATION, Calibration
from hwrc._model.locations import MODEL_FILE
from hwrc._model.spec import ModelSpec
from hwrc._training.recipe import Recipe
from hwrc._training.recogniser.batch_runner import BatchRunner
from hwrc._training.recogniser.batches import Batch, plan_epoch
from hwrc._training.recogniser.calibration import (
    FEWEST_CHARACTERS,
    MOST_CHARACTERS,
    Scored,
    fit_calibration,
)
from hwrc._training.recogniser.crops import Crops, usable_crops
from hwrc._training.recogniser.distillation import CTC_WEIGHT, Teacher
from hwrc._training.recogniser.export import export
from hwrc.nn._ctc_loss import packed_ctc_loss, unpacked
from hwrc.nn._devices import CPU, upload
from hwrc.nn._weights import load_model, save_model

_SAMPLES_FOR_STATISTICS = 5000
_STANDARD_ERRORS = 2  # A count of errors varies by about its square root.
_ROOM_FOR_FRESH = 0.5  # A GPU keeps this share of the stored crops' size free for fresh ones.


class RecognitionTask:
    model_file: ClassVar[str] = MODEL_FILE
    measures: ClassVar[dict[str, str]] = {"cer": "CER", "exact": "exact"}
    has_slow_inputs: ClassVar[bool] = False

    def __init__(
        self,
        spec: ModelSpec,
        train: Crops,
        valid: Crops,
        device: torch.device,
        teacher: Teacher | None = None,
        fresh: Callable[[int], Crops] | None = None,
    ) -> None:
        """fresh(epoch) gives crops that are trained on in that epoch alone."""
        self.spec, self.device = spec, device
        self.train, self.valid = BatchRunner(train, spec), BatchRunner(valid, spec)
        self._stored, self._teacher, self._fresh = train, teacher, fresh
        if device != CPU:
            self.train.keep_on(device, spare=_ROOM_FOR_FRESH if fresh else 0)
        self.size = len(train)
        self.is_small = len(train) < _SAMPLES_FOR_STATISTICS
        self.identity: dict[str, Any] = {
            "labels": zlib.crc32("\n".join(train.texts).encode()),
            "architecture": spec.architecture,
            "front end": [spec.front_end.canvas, spec.front_end.block],
            "teacher": teacher is not None,
        }

    def batches(self, recipe: Recipe, epoch: int) -> Sequence[Batch]:
        if self._fresh:
            crops = self._stored + usable_crops(self._fresh(epoch), self.spec)
            self.train.set_crops(crops, unchanged=len(self._stored))
        rng = np.random.default_rng([recipe.seed, epoch])
        crops, front_end = self.train.crops, self.spec.front_end
        return plan_epoch(crops, front_end, recipe.batch_size, rng, recipe.augment)

    def inputs(self, batch: Batch, device: torch.device) -> Sequence[Tensor]:
        return *self.train.targets(batch, device), *self.train.images(batch, device)

    def loss(self, network: nn.Module, *inputs: Tensor) -> Tensor:
        """The loss for each character."""
        lines, labels, characters, *images = inputs
        drawn, mask = self.train.draw(*images), images[-1]
        scores = self.train.log_probabilities(network, drawn, mask)
        total = packed_ctc_loss(scores, lines, labels)
        if self._teacher:
            with torch.no_grad():
                taught = self.train.log_probabilities(
                    self._teacher.network_on(mask.device), drawn, mask
                )
            total = CTC_WEIGHT * total + self._teacher.divergence(taught, scores, mask)
        return total / characters

    def validate(self, network: nn.Module, recipe: Recipe, share: slice) -> np.ndarray:
        decoder = Decoder(self.spec.alphabet, kind="logits", threads=1)
        counts = np.zeros((2, 2))
        for crops, scores, lengths in self._validation_scores(network, recipe, share):
            for crop, text in zip(
                crops, decoder.greedy(scores, lengths, layout="TBC"), strict=True
            ):
                truth = self.valid.crops.texts[crop]
                counts += [[Levenshtein.distance(text, truth), len(truth)], [text == truth, 1]]
        return counts

    def is_worth_keeping(
        self, error: float, earlier: Sequence[float], is_fine_tuning: bool
    ) -> bool:
        """A few lines cannot tell one epoch from another, and later ones are mostly better. So in
        fine-tuning on few samples, weights are kept unless they are worse than the start by more
        than chance."""
        if not (is_fine_tuning and self.is_small and earlier):
            return all(error <= other for other in earlier)
        characters = max(1, int(self.valid.crops.lengths.sum()))
        return error <= earlier[0] + _STANDARD_ERRORS * math.sqrt(100 * earlier[0] / characters)

    def finish(self, path: Path, recipe: Recipe, say: Callable[[str], None]) -> list[Path]:
        spec, network = load_model(path)
        calibration = self.calibrate(network.to(self.device), recipe)
        if calibration != spec.calibration:
            save_model(path, dataclasses.replace(spec, calibration=calibration), network)
            say("fitted the languages' weights and the confidence to the validation samples")
        write_atomically(path.with_suffix(".onnx"), export(path, []))
        return [path, path.with_suffix(".onnx")]

    @torch.no_grad()
    def calibrate(self, network: nn.Module, recipe: Recipe) -> Calibration | None:
        """Fits the trained network's calibration. With too few samples, the start's stays."""
        characters = int(self.valid.crops.lengths.sum())
        if characters < FEWEST_CHARACTERS:
            return self.spec.calibration
        share = slice(None, None, math.ceil(characters / MOST_CHARACTERS))
        samples = []
        for crops, scores, lengths in self._validation_scores(network, recipe, share):
            for crop, own, length in zip(crops, scores.cpu().unbind(1), lengths, strict=True):
                samples.append(Scored(self.valid.crops.texts[crop], own[:length].numpy().copy()))
        start = self.spec.calibration or DEFAULT_CALIBRATION
        return fit_calibration(samples, self.spec.alphabet, start)

    def _validation_scores(
        self, network: nn.Module, recipe: Recipe, share: slice
    ) -> Iterator[tuple[list[int], Tensor, list[int]]]:
        """Yields each batch's crops, their scores [frames, crops, classes] and their lengths."""
        runner, front_end = self.valid, self.spec.front_end
        for batch in plan_epoch(runner.crops, front_end, recipe.batch_size, None, 0)[share]:
            lines = runner.lines(batch)
            images = [upload(part, self.device) for part in runner.images(batch, self.device)]
            packed = runner.log_probabilities(network, runner.draw(*images), images[-1])
            scores = unpacked(packed, torch.from_numpy(lines)).nan_to_num()
            yield batch.crops.tolist(), scores, lines[:, 1].tolist()
