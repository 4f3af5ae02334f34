"""Training settings, and the named systems that set their defaults."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from hwrc._model.spec import FrontEnd

OPTIMISERS = ("muon", "adamw", "adam", "rmsprop", "sgd")
LEARNING_RATES = {"muon": 3e-3, "adamw": 2e-3, "adam": 1e-3, "rmsprop": 1e-3, "sgd": 1e-2}


@dataclass(frozen=True)
class Recipe:
    optimiser: str = "muon"
    learning_rate: float = LEARNING_RATES["muon"]
    decay: bool = True  # The learning rate then falls to 0 at the end of the budget.
    batch_size: int = 64  # In words for each process. A line counts by its width.
    augment: float = 1  # Strength.
    epochs: int | None = 30
    minutes: float | None = None
    patience: int | None = None  # Validations without a better CER before the run stops.
    seed: int = 0
    warm_up: int = 60  # With `decay`, the learning rate rises over so many steps.
    # These replace the settings above on a GPU, if there are enough samples to fill large batches.
    on_gpu: Mapping[str, Any] = field(default_factory=dict)

    def for_gpu(self) -> "Recipe":
        return replace(self, **self.on_gpu)


@dataclass(frozen=True)
class Preset:
    front_end: FrontEnd
    architecture: dict[str, Any]
    recipe: Recipe


# A batch of 512 words is 64 rows, whose 128 LSTM directions about fill a large GPU. An epoch then
# has an eighth of the updates, so a run has more epochs.
_ON_GPU = {"batch_size": 512, "epochs": 120}


def _planes(block: int, maps: list[int], hidden: int) -> Preset:
    sizes = {"maps": maps, "features": 192, "hidden": hidden, "layers": 2}
    front_end = FrontEnd("core", block, "planes")
    return Preset(front_end, {"name": "planes", "block": block, **sizes}, Recipe(on_gpu=_ON_GPU))


def _large() -> Preset:
    """It has 7.4 million weights, and so needs more against overfitting."""
    maps = [96, 96, 192, 192, 192, 256, 256, 256]
    sizes = {"maps": maps, "features": 256, "hidden": 256, "layers": 3, "dropout": 0.15}
    recipe = Recipe(augment=1.1, warm_up=300, on_gpu=_ON_GPU | {"batch_size": 1024})
    return Preset(FrontEnd("core", 4, "planes"), {"name": "planes", "block": 4, **sizes}, recipe)


def _paper(name: str, block: int, optimiser: str) -> Preset:
    recipe = Recipe(
        optimiser, LEARNING_RATES[optimiser], False, batch_size=50, augment=0, epochs=50
    )
    return Preset(FrontEnd("box", block, "mosaic"), {"name": name}, recipe)


DEFAULT_PRESET = "planes4"
PRESETS = {
    "planes4": _planes(4, [48, 80, 80, 80, 128, 128], 112),
    "planes8": _planes(8, [96, 96, 160, 160], 96),
    "large": _large(),
    "hwrcnet-pixels": _paper("hwrcnet", 1, "adam"),
    "hwrcnet-mosaic8": _paper("hwrcnet", 8, "adam"),
    "hwrcnet-mosaic4": _paper("hwrcnet", 4, "adam"),
    "crnn": _paper("crnn", 1, "sgd"),
}


FINDER_PRESET = "finder"  # The line finder, whose batches are counted in patches of pages.
FINDER_RECIPE = Recipe(batch_size=6)


def recipe_for(usual: Recipe, fine_tuning: bool, settings: Mapping[str, Any]) -> Recipe:
    """A preset's usual recipe, with the settings that are not None."""
    given = {name: value for name, value in settings.items() if value is not None}
    rate = LEARNING_RATES[given.get("optimiser", usual.optimiser)]
    defaults: dict[str, Any] = {"learning_rate": rate}
    if fine_tuning:
        defaults |= {"learning_rate": rate / 4, "batch_size": min(32, usual.batch_size)}
    if "minutes" in given:
        defaults |= {"epochs": None, "decay": True}
    if "batch_size" in given:
        defaults["on_gpu"] = {}
    elif given.keys() & {"epochs", "minutes"}:
        defaults["on_gpu"] = {key: usual.on_gpu[key] for key in usual.on_gpu.keys() - {"epochs"}}
    return replace(usual, **defaults | given)
