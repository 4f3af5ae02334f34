"""Training as one call: from the data's paths and the settings to a finished run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hwrc._datasets import load_pages, load_samples
from hwrc._datasets.sample import Fault, Sample
from hwrc._datasets.splitting import split, split_pages, without
from hwrc._formats.layouts.model import Layout
from hwrc._model.locations import FINDER_FILE, MODEL_FILE, model_path
from hwrc._model.spec import ModelSpec
from hwrc._model.tensor_files import read_tensors
from hwrc._training.recipe import (
    DEFAULT_PRESET,
    FINDER_PRESET,
    FINDER_RECIPE,
    LEARNING_RATES,
    PRESETS,
    recipe_for,
)
from hwrc._training.recogniser.transcripts import with_pages_aligned

if TYPE_CHECKING:
    from hwrc._training.loop.trainer import Trainer
    from hwrc._training.run import Run

SETTINGS = "optimiser learning_rate batch_size augment epochs minutes patience seed".split()
Say = Callable[[str], None]


@dataclass(frozen=True)
class TrainingConfig:
    """Its fields are the flags of `hwrc train`. A recogniser's data may also be samples."""

    data: Sequence[str | Sample]
    output: Path
    valid: Sequence[str | Sample] = ()
    valid_share: float = 0.1
    split_by: str | None = None
    preset: str | None = None
    start: str | Path | None = None
    teacher: str | Path | None = None
    empty_labels: bool = False
    keep_uncorrected: bool = False
    cache: Path | None = None
    device: str = "cpu"
    threads: int | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)  # These are named in SETTINGS.


def train(config: TrainingConfig, say: Say = print) -> None:
    run, trainer = prepare(config, say)
    run.train(trainer, lambda *_: None)


def prepare(config: TrainingConfig, say: Say) -> tuple["Run", "Trainer"]:
    """Checks everything and prepares the data. torch is imported only once that can be read."""
    preset = None if config.preset == FINDER_PRESET else PRESETS[config.preset or DEFAULT_PRESET]
    if config.teacher and not preset:
        raise ValueError("--teacher is for a recogniser, and not for the line finder")
    recipe = recipe_for(
        preset.recipe if preset else FINDER_RECIPE, config.start is not None, config.settings
    )
    start, teacher = (
        model_path(None if given == "bundled" else given, MODEL_FILE if preset else FINDER_FILE)
        if given
        else None
        for given in (config.start, config.teacher)
    )
    sets: Any = (
        _samples(config, start, recipe.seed, say) if preset else _pages(config, recipe.seed, say)
    )
    if preset and start and _is_a_new_script(sets[0], start):
        say("most of the labels' characters are new, so the learning rate is not lowered")
        given = {name: value for name, value in config.settings.items() if value is not None}
        rate = LEARNING_RATES[recipe.optimiser]
        recipe = recipe_for(preset.recipe, True, {"learning_rate": rate} | given)
    from hwrc._training.run import Run

    run = Run(recipe, start, config.output, config.device, config.threads, say)
    if preset is None:
        return run, run.finder(sets)
    return run, run.recogniser(
        sets, preset, bool(config.preset), config.empty_labels, config.cache, teacher
    )


def _is_a_new_script(samples: Sequence[Sample], start: Path) -> bool:
    if not start.is_file():  # The run names it, unless it resumes from its own copy.
        return False
    known = set(ModelSpec.from_metadata(read_tensors(start)[1], str(start)).alphabet)
    text = "".join(sample.text for sample in samples[:: 1 + len(samples) // 1000])
    return 2 * sum(map(known.__contains__, text)) < len(text)


def _naming_faults(say: Say) -> Callable[[Fault], None]:
    return lambda fault: say(f"{fault.message}; left out")


def _samples(
    config: TrainingConfig, start: Path | None, seed: int, say: Say
) -> tuple[list[Sample], list[Sample]]:
    def load(sources: Sequence[str | Sample]) -> list[Sample]:
        samples: list[Sample] = []
        for source in sources:
            samples += (
                [source]
                if isinstance(source, Sample)
                else load_samples(source, _naming_faults(say), True, config.keep_uncorrected)
            )
        return with_pages_aligned(samples, start, config.threads, say)

    samples = load(config.data)
    if not config.valid:
        return split(samples, config.valid_share, config.split_by, seed)
    held = load(config.valid)
    if shared := len(samples) - len(without(samples, held)):
        say(f"{shared} samples are both in DATA and in --valid, which flatters the CER")
    return samples, held


def _pages(config: TrainingConfig, seed: int, say: Say) -> tuple[list[Layout], list[Layout]]:
    pages, held = (
        [page for source in sources for page in load_pages(str(source), _naming_faults(say))]
        for sources in (config.data, config.valid)
    )
    return (pages, held) if held else split_pages(pages, config.valid_share, seed)
