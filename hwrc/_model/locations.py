"""Where models are."""

from pathlib import Path

from hwrc._files.atomic import StrPath

BUNDLED = Path(__file__).with_name("bundled")
MODEL_FILE = "model.safetensors"
FINDER_FILE = "finder.safetensors"
GENERAL = "general"
# Each specialist reads one kind of writing better than the general model does, in one language.
SPECIALISTS = {"old-english": "en", "kurrent": "de"}


def model_path(model: StrPath | None, name: str = MODEL_FILE) -> Path:
    """A model is a file, a folder that training wrote, a bundled model's name, or None for the
    general one. A user's own file or folder goes before a bundled model of the same name."""
    path = BUNDLED if model is None else Path(model)
    is_own = path.is_file() or (path / name).exists()
    if name == MODEL_FILE and not is_own and str(model) in (GENERAL, *SPECIALISTS):
        return BUNDLED / name if str(model) == GENERAL else specialist_path(str(model))
    return path / name if path.is_dir() else path


def specialist_path(name: str) -> Path:
    return BUNDLED / f"{name}.safetensors"
