"""Training the line finder: from patches of pages to the loss."""

import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits

from hwrc._dct.transform import block_dct
from hwrc._model.finder_spec import AXIS, BLOCK, CORE, END, HEADING, SIZE, FinderSpec
from hwrc._model.locations import FINDER_FILE
from hwrc._training.finder.pages import LabelledPage
from hwrc._training.finder.patches import cut_patch
from hwrc._training.recipe import Recipe
from hwrc.nn._devices import autocast, upload

_PATCHES_A_PAGE = 6  # An epoch draws so many.
_FEWEST_TO_VALIDATE_ON = 64  # Patches.
_PAGES_FOR_STATISTICS = 500


class Draw(NamedTuple):
    pages: list[LabelledPage]
    seed: int
    strength: float


class SegmentationTask:
    model_file: ClassVar[str] = FINDER_FILE
    measures: ClassVar[dict[str, str]] = {"misplaced": "cores misplaced", "sized": "sized right"}
    has_slow_inputs: ClassVar[bool] = True

    def __init__(
        self,
        spec: FinderSpec,
        train: list[LabelledPage],
        valid: list[LabelledPage],
        device: torch.device,
    ) -> None:
        self.spec, self.train, self.valid, self.device = spec, train, valid, device
        self.size = len(train)
        self.is_small = len(train) < _PAGES_FOR_STATISTICS
        counts = str([len(page.lines) for page in train])
        self.identity: dict[str, Any] = {
            "labels": zlib.crc32(counts.encode()),
            "architecture": spec.to_metadata(),
        }

    def batches(self, recipe: Recipe, epoch: int) -> Sequence[Draw]:
        rng = np.random.default_rng([recipe.seed, epoch])
        order = rng.permutation(len(self.train) * _PATCHES_A_PAGE) % len(self.train)
        return _draws([self.train[i] for i in order], recipe.batch_size, rng, recipe.augment)

    def inputs(self, batch: Draw, device: torch.device) -> Sequence[Tensor]:
        """The patches' contrast, the maps that they should give, and where those are known."""
        rng = np.random.default_rng(batch.seed)
        patches = [cut_patch(page, rng, batch.strength) for page in batch.pages]
        return [torch.from_numpy(np.stack(parts)) for parts in zip(*patches, strict=True)]

    def loss(self, network: nn.Module, *inputs: Tensor) -> Tensor:
        contrast, targets, known = inputs
        maps = _maps(network, contrast)
        # Real pages have writing that nobody labelled. Away from their lines, a place counts as
        # background only as far as the network already believes that it is.
        belief = maps[:, CORE].detach().amax(1).sigmoid()
        weights = torch.where(known == 0.5, 0.5 * (1 - belief) ** 2, known)
        # Ends are a small part of a page, but they part cells, and a lone digit is nothing else.
        weights = weights * (1 + 3 * targets[:, END])
        marks = binary_cross_entropy_with_logits(
            maps[:, : END + 1], targets[:, : END + 1], reduction="none"
        )
        placing = (weights * (marks[:, CORE].mean(1) + 0.5 * marks[:, END])).mean()

        on_line = targets[:, CORE].mean(1) * known
        errors = maps - targets
        measuring = errors[:, SIZE].abs() + errors[:, AXIS].norm(dim=1)
        measuring = measuring + 0.3 * errors[:, HEADING].square().sum(1)
        total: Tensor = 10 * placing + 0.5 * (on_line * measuring).sum() / (on_line.sum() + 100)
        return total

    def is_worth_keeping(
        self, error: float, earlier: Sequence[float], is_fine_tuning: bool
    ) -> bool:
        """A few pages only have to show that the finder is no worse than it began."""
        return all(
            error <= other
            for other in (earlier[:1] if is_fine_tuning and self.is_small else earlier)
        )

    def finish(self, path: Path, recipe: Recipe, say: Callable[[str], None]) -> list[Path]:
        return [path]

    def validate(self, network: nn.Module, recipe: Recipe, share: slice) -> np.ndarray:
        pages = self.valid * max(2, -(-_FEWEST_TO_VALIDATE_ON // len(self.valid)))
        counts = np.zeros((2, 2))
        for batch in _draws(pages, recipe.batch_size, np.random.default_rng(0), 0)[share]:
            inputs = self.inputs(batch, self.device)
            contrast, targets, known = (upload(part, self.device) for part in inputs)
            maps = _maps(network, contrast)
            sure = (known == 1)[:, None]
            found, true = (maps[:, CORE] > 0) & sure, (targets[:, CORE] > 0.5) & sure
            sized = (maps - targets)[:, SIZE, None].abs() < 0.2
            sums = [found ^ true, found, true, sized & true]
            differing, claimed, total, right = (int(mask.sum()) for mask in sums)
            counts += [[differing, claimed + total], [right, total]]
        return counts


def _maps(network: nn.Module, contrast: Tensor) -> Tensor:
    planes = block_dct(contrast, BLOCK)
    with autocast(contrast.device):
        maps: Tensor = network(planes)
    return maps.float().contiguous()


def _draws(
    pages: list[LabelledPage], size: int, rng: np.random.Generator, strength: float
) -> list[Draw]:
    starts = range(0, len(pages), size)
    return [Draw(pages[at : at + size], int(rng.integers(2**31)), strength) for at in starts]
