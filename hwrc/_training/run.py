"""A training run from start to end: its processes, data, model, log and final files."""

import dataclasses
import os
from collections.abc import Callable, Sequence
from pathlib import Path

import torch
import torch.distributed as dist

from hwrc import _core
from hwrc._datasets.sample import Sample, are_lines
from hwrc._files.atomic import write_atomically
from hwrc._model.spec import ModelSpec
from hwrc._reading.engine import MODEL_FILE
from hwrc._training.checkpoint import Progress
from hwrc._training.crops import Preparation, prepare_crops
from hwrc._training.curves import write_log
from hwrc._training.export import export
from hwrc._training.growth import grown
from hwrc._training.recipe import Preset
from hwrc._training.trainer import CHECKPOINT_FILE, Trainer
from hwrc.nn._devices import torch_device
from hwrc.nn._weights import build_network, load_model


class Run:
    """Constructing one checks and prepares everything. `say` gets what the user should know."""

    def __init__(
        self,
        samples: tuple[Sequence[Sample], Sequence[Sample]],
        preset: Preset,
        start: Path | None,
        folder: Path,
        device: str,
        threads: int | None,
        say: Callable[[str], None],
        empty_labels: bool = False,
        cache: Path | None = None,
        grow: bool = False,
    ) -> None:
        where = _join_processes(device)
        self.is_leader = not dist.is_initialized() or dist.get_rank() == 0
        self._folder, self._say = folder, say if self.is_leader else lambda _: None
        if threads:
            torch.set_num_threads(threads)
        torch.set_flush_denormal(True)  # Shut gates make many, and each is a hundred times slower.
        _core.keep_freed_memory()
        torch.manual_seed(preset.recipe.seed)
        folder.mkdir(parents=True, exist_ok=True)

        known, network = (
            load_model(start)
            if start
            else (ModelSpec((), preset.front_end, preset.architecture), None)
        )
        spec = known
        if grow:
            spec = dataclasses.replace(
                known, front_end=preset.front_end, architecture=preset.architecture
            )
        spec = _as_begun(spec, folder)
        how = Preparation(torch.get_num_threads(), self._say, empty_labels, cache)
        train, valid = (
            prepare_crops(part, spec, training, how)
            for part, training in zip(samples, (True, False), strict=True)
        )
        unseen = sorted(set("".join(train.texts)) - set(spec.alphabet))
        level = "line" if are_lines(train.texts) or (start and spec.level == "line") else "word"
        spec = dataclasses.replace(spec, alphabet=(*spec.alphabet, *unseen), level=level)  # type: ignore[arg-type]
        if network and unseen:
            self._say(f"new characters: {' '.join(unseen)}")
        resuming = (folder / CHECKPOINT_FILE).exists()
        network = grown(network, known, spec) if network and not resuming else build_network(spec)

        self._say(f"{len(train)} samples to train on, {len(valid)} to validate on")
        self._trainer = Trainer(
            spec, network, (train, valid), preset.recipe, folder, where, bool(start)
        )
        if steps := self._trainer.progress.steps:
            self._say(f"resuming after {steps} steps")

    def train(self, on_step: Callable[[float, str], None]) -> None:
        logged = len(self._trainer.progress.history)

        def report(spent: float, progress: Progress) -> None:
            nonlocal logged
            on_step(spent, f"epoch {progress.epoch + 1}")
            if self.is_leader and len(progress.history) > logged:
                logged = len(progress.history)
                self._say(write_log(self._folder, progress.history))

        self._trainer.run(report)
        if self.is_leader:
            write_log(self._folder, self._trainer.progress.history, plot=True)
            model = self._folder / MODEL_FILE
            write_atomically(model.with_suffix(".onnx"), export(model, []))
            self._say(f"wrote {model} and {model.with_suffix('.onnx')}")
        if dist.is_initialized():
            dist.destroy_process_group()


def _as_begun(spec: ModelSpec, folder: Path) -> ModelSpec:
    """A run goes on with the network, canvas and characters that it began with, though a later
    release may give its preset or its starting model others."""
    if not (folder / CHECKPOINT_FILE).exists():
        return spec
    begun = load_model(folder / CHECKPOINT_FILE)[0]
    alike = begun.architecture["name"] == spec.architecture["name"]
    return begun if alike and begun.front_end.block == spec.front_end.block else spec


def _join_processes(name: str) -> torch.device:
    """Under torchrun, each process takes its own GPU."""
    several = int(os.environ.get("WORLD_SIZE", 1)) > 1
    device = torch_device(
        f"cuda:{os.environ['LOCAL_RANK']}" if several and name == "cuda" else name
    )
    if device.index is not None:
        torch.cuda.set_device(device)
    if several:
        dist.init_process_group("nccl" if device.type == "cuda" else "gloo")
    return device
