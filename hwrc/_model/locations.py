"""Where models are."""

from pathlib import Path

from hwrc._files.atomic import StrPath

BUNDLED = Path(__file__).with_name("bundled")
MODEL_FILE = "model.safetensors"
FINDER_FILE = "finder.safetensors"
GENERAL, LARGE = "general", "large"
# Each specialist reads one kind of writing better than the general model does, in one language.
SPECIALISTS = {"old-english": "en", "kurrent": "de"}
MODEL_NAMES = (GENERAL, LARGE, *SPECIALISTS)


def model_path(model: StrPath | None, name: str = MODEL_FILE) -> Path:
    """A model is a file, a folder that training wrote, a bundled model's name, or None for the
    general one. A user's own file or folder goes before a bundled model of the same name."""
    path = BUNDLED if model is None else Path(model)
    is_own = path.is_file() or (path / name).exists()
    if name == MODEL_FILE and not is_own and str(model) in MODEL_NAMES:
        return bundled_path(str(model))
    return path / name if path.is_dir() else path


def bundled_path(name: str) -> Path:
    return BUNDLED / (MODEL_FILE if name == GENERAL else f"{name}.safetensors")


def default_model(accurate: bool) -> str:
    """Names the bundled model that a reader begins with, if it is given none."""
    return LARGE if accurate else GENERAL
