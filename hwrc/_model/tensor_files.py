import os

import numpy as np
import safetensors

from hwrc._files.atomic import StrPath


def read_tensors(path: StrPath) -> tuple[dict[str, np.ndarray], dict[str, str] | None]:
    """A safetensors file's arrays and metadata. Weights that are stored in 16 bits are widened."""
    os.stat(path)  # For an error that names the file.
    try:
        with safetensors.safe_open(path, "numpy") as file:
            arrays = {name: _widened(file.get_tensor(name)) for name in file.keys()}  # noqa: SIM118
            return arrays, file.metadata()
    except (safetensors.SafetensorError, TypeError) as error:
        raise ValueError(f"{path}: not a whole safetensors file: {error}") from None


def _widened(array: np.ndarray) -> np.ndarray:
    return array.astype(np.float32) if array.dtype == np.float16 else array
