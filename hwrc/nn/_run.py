"""A training run from start to end: its processes, data, model, log and final files."""

import dataclasses
import os
from collections.abc import Callable, Sequence
from pathlib import Path

import torch
import torch.distributed as dist
from torch import nn

from hwrc._datasets.sample import Sample, are_lines
from hwrc._engine import MODEL_FILE
from hwrc._files import write_atomically
from hwrc._recipe import Preset
from hwrc._spec import ModelSpec
from hwrc.nn._checkpoint import Progress
from hwrc.nn._crops import prepare_crops
from hwrc.nn._curves import write_log
from hwrc.nn._devices import torch_device
from hwrc.nn._export import export
from hwrc.nn._trainer import Trainer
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
    ) -> None:
        where = _join_processes(device)
        self.is_leader = not dist.is_initialized() or dist.get_rank() == 0
        self._folder, self._say = folder, say if self.is_leader else lambda _: None
        if threads:
            torch.set_num_threads(threads)
        torch.set_flush_denormal(True)  # Shut gates make many, and each is a hundred times slower.
        torch.manual_seed(preset.recipe.seed)
        folder.mkdir(parents=True, exist_ok=True)

        spec, network = (
            load_model(start)
            if start
            else (ModelSpec((), preset.front_end, preset.architecture), None)
        )
        train, valid = (
            prepare_crops(part, spec, training, torch.get_num_threads(), self._say)
            for part, training in zip(samples, (True, False), strict=True)
        )
        unseen = sorted(set("".join(train.texts)) - set(spec.alphabet))
        level = "line" if are_lines(train.texts) or (start and spec.level == "line") else "word"
        spec = dataclasses.replace(spec, alphabet=(*spec.alphabet, *unseen), level=level)  # type: ignore[arg-type]
        if network and unseen:
            self._say(f"new characters: {' '.join(unseen)}")
        network = _widened(network, spec) if network else build_network(spec)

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


def _widened(network: nn.Module, spec: ModelSpec) -> nn.Module:
    """With outputs for the new characters, which start as unlikely as the rarest old one."""
    wider, state = build_network(spec), network.state_dict()
    rarest = state["head.bias"].argmin()
    for name in ("head.weight", "head.bias"):
        old = state[name]
        extra = wider.state_dict()[name][len(old) :]
        state[name] = torch.cat([old, old.mean(0) + extra if old.ndim > 1 else old[rarest] + extra])
    wider.load_state_dict(state)
    return wider
