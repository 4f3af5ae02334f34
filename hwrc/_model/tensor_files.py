import os

import numpy as np
import safetensors

from hwrc._files.atomic import StrPath


def read_tensors(path: StrPath) -> tuple[dict[str, np.ndarray], dict[str, str] | None]:
    """A safetensors file's arrays and metadata."""
    os.stat(path)  # For an error that names the file.
    try:
        with safetensors.safe_open(path, "numpy") as file:
            return {name: file.get_tensor(name) for name in file.keys()}, file.metadata()  # noqa: SIM118
    except (safetensors.SafetensorError, TypeError) as error:
        raise ValueError(f"{path}: not a whole safetensors file: {error}") from None
