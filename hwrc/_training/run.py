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
from hwrc._training.loop.curves import write_log
from hwrc._training.loop.task import TrainingTask
from hwrc._training.loop.trainer import CHECKPOINT_FILE, Trainer
from hwrc._training.recipe import Preset, Recipe
from hwrc._training.recogniser.crops import Crops, Preparation, prepare_crops
from hwrc._training.recogniser.distillation import Teacher, check_teacher
from hwrc._training.recogniser.export import export
from hwrc._training.recogniser.growth import grown
from hwrc._training.recogniser.task import RecognitionTask
from hwrc.nn._devices import torch_device
from hwrc.nn._finder_network import FinderNetwork
from hwrc.nn._weights import build_network, load_finder, load_model, save_model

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
        is_resumed = self._checkpoint.exists() and self._kept_start.exists()
        if is_resumed and start and not start.exists():
            self._start = self._kept_start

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
        known, network = load_model(self._start) if self._start else (shape, None)
        spec = dataclasses.replace(shape, alphabet=known.alphabet, level=known.level)
        spec = spec if grow else known
        if begun := self._as_begun(spec):
            if self._start:
                replaced = begun.architecture != spec.architecture
                known, network = load_model(self._start_as_begun(self._start, replaced))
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
        spec, start = FinderSpec(), self._start
        if start and self._checkpoint.exists():
            replaced = load_finder(start)[0] != load_finder(self._checkpoint)[0]
            start = self._start_as_begun(start, replaced)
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
            written = [self._folder / trainer.task.model_file]
            if isinstance(trainer.task, RecognitionTask):
                self._calibrate(trainer.task, trainer.recipe, written[0])
                written.append(written[0].with_suffix(".onnx"))
                write_atomically(written[1], export(written[0], []))
            self._say(f"wrote {' and '.join(map(str, written))}")
        if dist.is_initialized():
            dist.destroy_process_group()

    def _calibrate(self, task: RecognitionTask, recipe: Recipe, path: Path) -> None:
        """Writes a calibration into the model that the run has kept."""
        spec, network = load_model(path)
        calibration = task.calibrate(network.to(self._device), recipe)
        if calibration != spec.calibration:
            save_model(path, dataclasses.replace(spec, calibration=calibration), network)
            self._say("fitted the languages' weights and the confidence to the validation samples")

    def _as_begun(self, spec: ModelSpec) -> ModelSpec | None:
        """A run goes on with the network, canvas and characters that it began with, though a later
        release may give its preset or its starting model others. None if it is another run."""
        if not self._checkpoint.exists():
            return None
        begun = load_model(self._checkpoint)[0]
        alike = begun.architecture["name"] == spec.architecture["name"]
        return begun if alike and begun.front_end.block == spec.front_end.block else None

    def _start_as_begun(self, start: Path, replaced: bool) -> Path:
        """The weights that a resumed run began with. `replaced` says that `start` has others."""
        if self._kept_start.exists():
            return self._kept_start
        # Any release may bundle other weights. The run's own are then the nearest to its start.
        return self._checkpoint if replaced or start.parent == BUNDLED else start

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
