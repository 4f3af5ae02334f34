"""A training run from start to end: its processes, data, model, log and final files."""

import dataclasses
import importlib
import os
from collections.abc import Callable, Sequence
from pathlib import Path

import torch
import torch.distributed as dist
from torch import nn

from hwrc import _core
from hwrc._datasets.sample import Sample, are_lines
from hwrc._files.atomic import write_atomically
from hwrc._files.fingerprint import Fingerprint
from hwrc._formats.layouts.model import Layout
from hwrc._model.finder_spec import FinderSpec
from hwrc._model.locations import BUNDLED
from hwrc._model.spec import ModelSpec
from hwrc._training.finder.pages import prepare_pages
from hwrc._training.finder.task import SegmentationTask
from hwrc._training.loop.checkpoint import Progress
from hwrc._training.loop.curves import verdict, write_log
from hwrc._training.loop.task import TrainingTask
from hwrc._training.loop.trainer import CHECKPOINT_FILE, Trainer
from hwrc._training.recipe import Preset, Recipe
from hwrc._training.recogniser.crops import Crops, Preparation, prepare_crops
from hwrc._training.recogniser.distillation import Teacher, check_teacher
from hwrc._training.recogniser.growth import grown
from hwrc._training.recogniser.task import RecognitionTask
from hwrc.nn._devices import torch_device
from hwrc.nn._finder_network import FinderNetwork
from hwrc.nn._weights import build_network, load_finder, load_model

_START_FILE = "start.safetensors"
_SETTINGS = "settings"


class Run:
    """`start` is the model to fine-tune. `say` gets what the user should know."""

    def __init__(
        self,
        recipe: Recipe,
        start: Path | None,
        folder: Path,
        device: str,
        threads: int | None,
        say: Callable[[str], None],
    ) -> None:
        self._device = _join_processes(device)
        self.is_leader = not dist.is_initialized() or dist.get_rank() == 0
        self._recipe, self._start, self._folder = recipe, start, folder
        self._start_identity = _identity(start)
        self._say = say if self.is_leader else lambda _: None
        if threads:
            torch.set_num_threads(threads)
        torch.set_flush_denormal(True)  # Shut gates make many, and each is a hundred times slower.
        _core.keep_freed_memory()
        torch.manual_seed(recipe.seed)
        folder.mkdir(parents=True, exist_ok=True)
        self._checkpoint, self._kept_start = folder / CHECKPOINT_FILE, folder / _START_FILE

    def recogniser(
        self,
        samples: tuple[Sequence[Sample], Sequence[Sample]],
        preset: Preset,
        grow: bool = False,
        empty_labels: bool = False,
        cache: Path | None = None,
        teacher: Path | None = None,
        fresh: Callable[[int], Crops] | None = None,
    ) -> Trainer:
        """Checks and prepares the training and validation samples."""
        shape = ModelSpec((), preset.front_end, preset.architecture)
        start, begun = self._first_weights(), self._spec_from_checkpoint()
        known, network = load_model(start) if start else (shape, None)
        spec = dataclasses.replace(shape, alphabet=known.alphabet, level=known.level)
        spec = spec if grow else known
        # Naming a preset of another kind asks for another run, which the checkpoint then refuses.
        if begun and not (grow and _kind_of(begun) != _kind_of(shape)):
            spec = begun
        if teacher:  # It is better refused before the crops are prepared than after.
            check_teacher(teacher, load_model(teacher)[0], spec)
        how = Preparation(torch.get_num_threads(), self._say, empty_labels, cache)
        train = prepare_crops(samples[0], spec, True, how)
        valid = prepare_crops(samples[1], spec, False, how)

        unseen = sorted(set("".join(train.texts)) - set(spec.alphabet))
        reads_lines = are_lines(train.texts) or (network is not None and spec.level == "line")
        spec = dataclasses.replace(
            spec, alphabet=(*spec.alphabet, *unseen), level="line" if reads_lines else "word"
        )
        if network and unseen:
            self._say(f"new characters: {' '.join(unseen)}")
        network = grown(network, known, spec) if network else build_network(spec)
        self._say(f"{len(train)} samples to train on, {len(valid)} to validate on")
        teaching = Teacher(teacher, spec, self._device) if teacher else None
        task = RecognitionTask(spec, train, valid, self._device, teaching, fresh)
        return self._trainer(task, network)

    def finder(self, layouts: tuple[Sequence[Layout], Sequence[Layout]]) -> Trainer:
        """Checks and prepares the training and validation pages."""
        spec, start = FinderSpec(), self._first_weights()
        spec, network = load_finder(start) if start else (spec, FinderNetwork(spec))
        train, valid = (prepare_pages(part, torch.get_num_threads(), self._say) for part in layouts)
        self._say(f"{len(train)} pages to train on, {len(valid)} to validate on")
        return self._trainer(SegmentationTask(spec, train, valid, self._device), network)

    def train(self, trainer: Trainer, on_step: Callable[[float, str], None]) -> None:
        measures, logged = trainer.task.measures, len(trainer.progress.history)

        def report(spent: float, progress: Progress) -> None:
            nonlocal logged
            on_step(spent, f"epoch {progress.epoch + 1}")
            if self.is_leader and len(progress.history) > logged:
                logged = len(progress.history)
                self._say(write_log(self._folder, progress.history, measures))

        trainer.run(report)
        if self.is_leader:
            write_log(self._folder, trainer.progress.history, measures, plot=True)
            path = self._folder / trainer.task.model_file
            written = trainer.task.finish(path, trainer.recipe, self._say)
            self._say(verdict(trainer.progress.history, measures, trainer.pretrained))
            self._say(f"wrote {' and '.join(map(str, written))}")
        if dist.is_initialized():
            dist.destroy_process_group()

    def _spec_from_checkpoint(self) -> ModelSpec | None:
        """A run goes on with the network, canvas and characters that it began with."""
        return load_model(self._checkpoint)[0] if self._checkpoint.exists() else None

    def _first_weights(self) -> Path | None:
        """A resumed run has a copy of its start. Failing that, its own weights are the nearest."""
        if self._start is None or not self._checkpoint.exists():
            return self._start
        return self._kept_start if self._kept_start.exists() else self._checkpoint

    def _trainer(self, task: TrainingTask, network: nn.Module) -> Trainer:
        pretrained = self._start is not None
        if self._start and self.is_leader and not self._checkpoint.exists():
            write_atomically(self._kept_start, self._start.read_bytes())
        trainer = Trainer(
            task, network, self._recipe, self._folder, self._device, pretrained, self._say
        )
        self._check_settings(trainer)
        if steps := trainer.progress.steps:
            is_over = ": the run has finished already" if trainer.is_finished else ""
            self._say(f"resuming after {steps} steps{is_over}")
        return trainer

    def _check_settings(self, trainer: Trainer) -> None:
        """A finished run takes no more steps, so other settings would only seem to be used."""
        recipe, run = self._recipe, trainer.progress.run
        given: dict[str, object] = {
            "starting model": self._start_identity,
            "learning rate": recipe.learning_rate,
            "batch size": recipe.batch_size,
            "augmentation": recipe.augment,
            "seed": recipe.seed,
        }
        before = run.get(_SETTINGS, {})
        # The same model may have been moved, and the same path may have been given other weights.
        if not set(before.get("starting model", ())).isdisjoint(self._start_identity):
            given["starting model"] = before["starting model"]
        changed = [name for name in before if before[name] != given[name]]
        if changed and trainer.is_finished:
            raise ValueError(
                f"{self._folder}: its run has finished, with another {' and '.join(changed)}; "
                "train into a new folder"
            )
        if "starting model" in changed and trainer.progress.steps:
            self._say("the run goes on from its own weights, and not from another starting model")
            given["starting model"] = before["starting model"]
        run[_SETTINGS] = given


def _kind_of(spec: ModelSpec) -> tuple[str, int]:
    return spec.architecture["name"], spec.front_end.block


def _identity(model: Path | None) -> list[str]:
    """Its place and its checksum. An upgrade may change both for a model that is bundled."""
    if model is None or model.parent == BUNDLED:
        return ["bundled"] if model else []
    place = os.path.abspath(model)
    return [place, Fingerprint.of(model).sha256] if model.is_file() else [place]


def _join_processes(name: str) -> torch.device:
    """Under torchrun, each process takes its own GPU."""
    several = int(os.environ.get("WORLD_SIZE", 1)) > 1
    device = torch_device(
        f"cuda:{os.environ['LOCAL_RANK']}" if several and name == "cuda" else name
    )
    if device.index is not None:
        torch.cuda.set_device(device)
    if several:
        # The optimisers import this module, which keeps the group that it finds in its default
        # arguments. That group's threads would outlive the run, and can abort the process at exit.
        importlib.import_module("torch.distributed.nn")
        dist.init_process_group("cpu:gloo,cuda:nccl" if device.type == "cuda" else "gloo")
    return device
