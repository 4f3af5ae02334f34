"""Arrays of any library on the host, as numpy arrays that share their memory."""

import functools
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray


def is_torch(array: Any) -> bool:
    torch = sys.modules.get("torch")  # If it is not loaded, this is not its tensor.
    return torch is not None and isinstance(array, torch.Tensor)


def on_device(array: Any) -> bool:
    return bool(array.is_cuda) if is_torch(array) else hasattr(array, "__cuda_array_interface__")


def dtype_name(array: Any) -> str:
    return _name_of(array.dtype)


@functools.cache  # numpy takes as long to name a type as the decoder takes for ten frames.
def _name_of(dtype: Any) -> str:
    return dtype.name if isinstance(dtype, np.dtype) else str(dtype).removeprefix("torch.")


def to_numpy(array: Any) -> NDArray[Any]:
    """In the machine's byte order and aligned. bfloat16, which numpy lacks, comes as uint16."""
    if is_torch(array):
        array = array.detach().cpu()
        bfloat16 = dtype_name(array) == "bfloat16"
        array = (array.view(sys.modules["torch"].uint16) if bfloat16 else array).numpy()
    result = np.asarray(array)
    if result.dtype.isnative and result.flags.aligned:
        return result
    return result.astype(result.dtype.newbyteorder("="))
