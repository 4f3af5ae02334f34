"""The training loop, alone or as one of torchrun's processes."""

import contextlib
import functools
import math
import multiprocessing
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
import torch.distributed as dist
from torch import Tensor, nn
from torch.utils.data import DataLoader

from hwrc._training.loop.checkpoint import Progress, load_checkpoint, save_checkpoint
from hwrc._training.loop.device_check import check_replay, check_training
from hwrc._training.loop.step import OptimizerStep
from hwrc._training.loop.task import TrainingTask
from hwrc._training.recipe import Recipe
from hwrc.nn._devices import CPU
from hwrc.nn._weights import save_model

CHECKPOINT_FILE = "checkpoint.safetensors"

_GPU_DEFAULTS = "gpu defaults"
_CHECKPOINT_SECONDS = 60
_DECAY_SHARE = 0.75  # The learning rate decays over this last share of the budget.
_START_COUNTS_AS = 25  # Samples.
_HOPELESS_ERROR = 70  # Per cent.


class Trainer:
    """Trains into `folder`, and resumes the run that it finds there."""

    def __init__(
        self,
        task: TrainingTask,
        network: nn.Module,
        recipe: Recipe,
        folder: Path,
        device: torch.device,
        pretrained: bool = False,
        say: Callable[[str], None] = print,
    ) -> None:
        self.task, self.network = task, network.to(device)
        self.recipe, self.folder, self.device = recipe, folder, device
        self.pretrained = pretrained
        self.rank = dist.get_rank() if dist.is_initialized() else 0
        self.world = dist.get_world_size() if dist.is_initialized() else 1
        self.optimiser_step = OptimizerStep(network, task.loss, recipe, device, say)
        self.optimiser, self.scaler = self.optimiser_step.optimiser, self.optimiser_step.scaler

        # The weights that a run on few samples begins with.
        careful = pretrained and task.is_small
        self._start = (
            [weight.detach().clone() for weight in network.parameters()] if careful else []
        )

        run = task.identity | {"optimiser": recipe.optimiser}
        # A resumed run keeps the defaults that it began with, whatever device it is on now.
        self.progress = Progress(run | {_GPU_DEFAULTS: device != CPU and not task.is_small})
        if (folder / CHECKPOINT_FILE).exists():
            self.progress = load_checkpoint(folder / CHECKPOINT_FILE, run, network, self.optimiser)
        if self.progress.scaler:
            self.scaler.load_state_dict(self.progress.scaler)
        if self.progress.run.get(_GPU_DEFAULTS):
            self.recipe = recipe.for_gpu()
        if self.world > 1:
            for tensor in network.state_dict().values():
                leaders = tensor.contiguous()
                dist.broadcast(leaders, 0)
                tensor.copy_(leaders)

    @property
    def is_finished(self) -> bool:
        return self._spent(0) >= 1 or self._out_of_patience()

    def run(self, on_step: Callable[[float, Progress], None]) -> Progress:
        """`on_step` gets the share of the budget that is spent, after each step and validation."""
        progress, recipe = self.progress, self.recipe
        started, saved = time.monotonic() - progress.seconds, progress.seconds
        is_checked = self.device == CPU
        if self.pretrained and not progress.history:
            self._validate(0)  # The model to beat.
            on_step(0, progress)
        self._set_training()
        while not self.is_finished:
            spent = self._spent(0)
            batches = self.task.batches(recipe, progress.epoch)
            if not is_checked:
                check_training(self.task, self.network, batches[0], self.device)
                check_replay(self.task, self.network, batches[0], recipe, self.device)
                is_checked = True
            firsts = range(progress.batch, len(batches), self.world)
            for inputs in self._inputs([batches[(at + self.rank) % len(batches)] for at in firsts]):
                self._step(inputs, spent)
                progress.batch += self.world
                progress.seconds = self._mean_over_processes(time.monotonic() - started)
                spent = self._spent(progress.batch / len(batches))
                if progress.seconds - saved > _CHECKPOINT_SECONDS:
                    saved = self._save_checkpoint()
                on_step(spent, progress)
                if spent >= 1:
                    break
            epoch = progress.epoch + min(1, progress.batch / len(batches))
            if progress.batch >= len(batches):
                progress.epoch, progress.batch = progress.epoch + 1, 0
            self._validate(epoch)
            saved = self._save_checkpoint()
            on_step(spent, progress)
        return progress

    def _set_training(self) -> None:
        """Fine-tuning on few samples keeps the batch-norm statistics, which they would skew."""
        keep = bool(self._start)
        for module in self.network.modules():
            module.training = not (keep and isinstance(module, nn.BatchNorm2d))

    def _spent(self, share_of_epoch: float) -> float:
        epochs = (self.progress.epoch + share_of_epoch) / (self.recipe.epochs or math.inf)
        return max(epochs, self.progress.seconds / 60 / (self.recipe.minutes or math.inf))

    def _errors(self) -> list[float]:
        """Returns the error of each validation so far."""
        return [entry[next(iter(self.task.measures))] for entry in self.progress.history]

    def _out_of_patience(self) -> bool:
        rates = self._errors()
        since_best = len(rates) - 1 - int(np.argmin(rates)) if rates else 0
        return since_best >= (self.recipe.patience or math.inf)

    def _inputs(self, batches: list[Any]) -> Iterable[Sequence[Tensor]]:
        """Slow ones are made ahead for a GPU, by processes that share the data through a fork."""
        make = functools.partial(self.task.inputs, device=self.device)
        can_fork = "fork" in multiprocessing.get_all_start_methods()
        if self.device == CPU or not self.task.has_slow_inputs or not can_fork:
            return map(make, batches)
        # Arrays come through a pipe. Tensors would fill a container's 64 MB of shared memory.
        loader: DataLoader[Any] = DataLoader(
            batches,  # type: ignore[arg-type]
            batch_size=None,
            collate_fn=lambda batch: [part.numpy() for part in make(batch)],
            num_workers=max(1, torch.get_num_threads() - 1),
            multiprocessing_context="fork",
        )
        return (list(map(torch.from_numpy, parts)) for parts in loader)

    def _step(self, inputs: Sequence[Tensor], spent: float) -> None:
        progress, recipe = self.progress, self.recipe
        rate = recipe.learning_rate
        if recipe.decay:
            rate *= min(1, (progress.steps + 1) / recipe.warm_up, (1 - spent) / _DECAY_SHARE)
        # Dropout repeats on resuming.
        torch.manual_seed(hash((recipe.seed, progress.steps, self.rank)))
        self.optimiser_step.step(inputs, rate)
        progress.steps += 1

    @torch.no_grad()
    def _validate(self, epoch: float) -> None:
        """Adds an entry to the history, and saves the model if it is the best so far."""
        task, progress = self.task, self.progress
        self.network.eval()
        if self.world > 1:  # Each process has kept its own batch-norm statistics.
            for statistic in filter(torch.is_floating_point, self.network.buffers()):
                dist.all_reduce(statistic)
                statistic /= self.world
        with self._interpolated_weights():
            counts = task.validate(self.network, self.recipe, slice(self.rank, None, self.world))
            percentages = {
                name: 100
                * self._mean_over_processes(count)
                / (self._mean_over_processes(total) or 1)
                for name, (count, total) in zip(task.measures, counts.tolist(), strict=True)
            }
            error = next(iter(percentages.values()))
            is_kept = task.is_worth_keeping(error, self._errors(), self.pretrained)
            if self.rank == 0 and is_kept:
                save_model(self.folder / task.model_file, task.spec, self.network)
        self._set_training()
        self._add_totals()
        progress.history.append(
            {
                "epoch": epoch,
                "steps": progress.steps,
                "seconds": progress.seconds,
                "loss": progress.loss_sum / max(1, progress.loss_count),
                **percentages,
                "skipped": progress.skipped,
                "kept": is_kept,
            }
        )
        progress.loss_sum = progress.loss_count = 0

    @contextlib.contextmanager
    def _interpolated_weights(self) -> Iterator[None]:
        """Meanwhile, the weights lie part of the way back to those that fine-tuning began with.

        That keeps most of what a few lines teach about a hand, and little of what they overfit
        (Wortsman et al., 2022). A start that reads the hand badly has little to lose.
        """
        if not self._start or not self.progress.history:
            yield
            return
        share = _START_COUNTS_AS / (_START_COUNTS_AS + self.task.size)
        share *= max(0, 1 - self._errors()[0] / _HOPELESS_ERROR)
        weights = list(self.network.parameters())
        trained = [weight.clone() for weight in weights]
        for weight, start in zip(weights, self._start, strict=True):
            weight.lerp_(start, share)
        yield
        for weight, value in zip(weights, trained, strict=True):
            weight.copy_(value)

    def _add_totals(self) -> None:
        totals = self.optimiser_step.take_totals()
        self.progress.loss_sum += totals.loss_sum
        self.progress.loss_count += totals.steps - totals.skipped
        self.progress.skipped += totals.skipped

    def _save_checkpoint(self) -> float:
        self._add_totals()
        if self.rank == 0:
            path = self.folder / CHECKPOINT_FILE
            self.progress.scaler = self.scaler.state_dict()
            save_checkpoint(path, self.task.spec, self.network, self.optimiser, self.progress)
        return self.progress.seconds

    def _mean_over_processes(self, value: float) -> float:
        if self.world == 1:
            return value
        total = torch.tensor(value, dtype=torch.float64)  # On the host, so no GPU is waited for.
        dist.all_reduce(total)
        return total.item() / self.world
