"""What the training loop needs to know of the thing that it trains."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ClassVar, Protocol

import numpy as np
import torch
from torch import Tensor, nn

from hwrc._model.finder_spec import FinderSpec
from hwrc._model.spec import ModelSpec
from hwrc._training.recipe import Recipe


class TrainingTask(Protocol):
    model_file: ClassVar[str]
    # Names in the log, and in words, of percentages. The run keeps the model with the least first.
    measures: ClassVar[dict[str, str]]
    # Whether a GPU would mostly wait for `inputs`, unless several processes made them.
    has_slow_inputs: ClassVar[bool]

    @property
    def spec(self) -> ModelSpec | FinderSpec: ...

    @property
    def identity(self) -> dict[str, Any]:
        """What must not change when a run resumes."""

    @property
    def size(self) -> int:
        """The number of samples to train on."""

    @property
    def is_small(self) -> bool:
        """Whether the data would skew a trained network's batch-norm statistics."""

    def batches(self, recipe: Recipe, epoch: int) -> Sequence[Any]:
        """An epoch's batches, which are the same each time. Earlier ones may no longer be used."""

    def inputs(self, batch: Any, device: torch.device) -> Sequence[Tensor]:
        """The batch as tensors for `device`. Those that are on the host are yet to be uploaded."""

    def loss(self, network: nn.Module, *inputs: Tensor) -> Tensor:
        """Depends on the batch only through `inputs`, so that a CUDA graph can replay it."""

    def validate(self, network: nn.Module, recipe: Recipe, share: slice) -> np.ndarray:
        """On this share of the validation batches: [measures, 2], a count and what it is out of."""

    def is_worth_keeping(
        self, error: float, earlier: Sequence[float], is_fine_tuning: bool
    ) -> bool:
        """Whether weights with this validation error are to replace those that have been kept.

        In fine-tuning, the first of the `earlier` errors is the starting model's.
        """

    def finish(self, path: Path, recipe: Recipe, say: Callable[[str], None]) -> list[Path]:
        """Completes the model that the run has kept, and returns all of its files."""
