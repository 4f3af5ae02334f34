"""Where models are."""

import errno
from pathlib import Path

from hwrc._files.atomic import StrPath

BUNDLED = Path(__file__).with_name("bundled")
MODEL_FILE = "model.safetensors"
FINDER_FILE = "finder.safetensors"
LARGE_FILE = "large.safetensors"


def model_path(model: StrPath | None, name: str = MODEL_FILE) -> Path:
    """A model is a file, a folder that training wrote, or None for the bundled one.

    "large" is the bundled large recogniser, unless a file or folder has that name.
    """
    path = BUNDLED if model is None else Path(model)
    if path == Path("large") and name == MODEL_FILE and not path.exists():
        if not (BUNDLED / LARGE_FILE).exists():
            message = "no such file or folder, and this release bundles no large model"
            raise FileNotFoundError(errno.ENOENT, message, "large")
        return BUNDLED / LARGE_FILE
    return path / name if path.is_dir() else path
