"""Gives each epoch of a training run lines that no other epoch has."""

from collections.abc import Mapping
from concurrent.futures import Future

import torch.distributed as dist
from corpus.rows import EPOCH

from hwrc._training.recogniser.crops import Crops
from synthesis.workers import LINES_A_TASK, Crop, Workers


class FreshLines:
    """The workers draw an epoch's lines during the epoch before it.

    They depend only on `seed` and the epoch, so a resumed run gets the same ones, and so does every
    process of a run. `shares` has each source's percentage of an epoch, and `count` the lines that
    they have in all. Epochs before `first_epoch` get none, so that a GPU need not wait to start.
    """

    def __init__(
        self, workers: Workers, shares: Mapping[str, float], count: int, seed: str, first_epoch: int
    ) -> None:
        self._workers, self._shares, self._seed = workers, shares, seed
        self._first_epoch = first_epoch
        tasks = count / LINES_A_TASK / (sum(shares.values()) or 1)
        self._tasks = {source: max(1, round(tasks * share)) for source, share in shares.items()}
        self._pending: dict[int, dict[tuple[str, int], Future[list[Crop]]]] = {}

    def __call__(self, epoch: int) -> Crops:
        futures = self._pending.pop(epoch, None) or self._order(epoch)
        self._pending = {epoch + 1: self._order(epoch + 1)}
        done = {task: future.result() for task, future in futures.items()}
        if dist.is_initialized():
            gathered = [done] * dist.get_world_size()
            dist.all_gather_object(gathered, done)
            done = {task: crops for part in gathered for task, crops in part.items()}

        images, texts, draws = [], [], []
        for source, share in self._shares.items():
            own = [crop for task in sorted(done) if task[0] == source for crop in done[task]]
            characters = sum(len(text) + 1 for text, _ in own)
            texts += [text for text, _ in own]
            images += [image for _, image in own]
            draws += [EPOCH * share / 100 / max(1, characters)] * len(own)
        return Crops(images, texts, draws)

    def _order(self, epoch: int) -> dict[tuple[str, int], Future[list[Crop]]]:
        """Each process of a run orders its share of the tasks."""
        if epoch < self._first_epoch:
            return {}
        tasks = [(source, task) for source, count in self._tasks.items() for task in range(count)]
        if dist.is_initialized():
            tasks = tasks[dist.get_rank() :: dist.get_world_size()]
        return {task: self._workers.crops(task[0], (self._seed, epoch, task[1])) for task in tasks}
