"""Where models are."""

from pathlib import Path

from hwrc._files.atomic import StrPath

BUNDLED = Path(__file__).with_name("bundled")
MODEL_FILE = "model.safetensors"
FINDER_FILE = "finder.safetensors"


def model_path(model: StrPath | None, name: str = MODEL_FILE) -> Path:
    """A model is a file, a folder that training wrote, or None for the bundled one."""
    path = BUNDLED if model is None else Path(model)
    return path / name if path.is_dir() else path
