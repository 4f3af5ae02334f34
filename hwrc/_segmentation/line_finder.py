"""Opens the line finder. src_cpp/segmentation/line_finder.h runs it on a page's preview."""

import numpy as np
from numpy.typing import NDArray

from hwrc import _core
from hwrc._files.atomic import StrPath
from hwrc._model.finder_spec import X_HEIGHT, FinderSpec
from hwrc._model.locations import FINDER_FILE, model_path
from hwrc._model.native_network import native_finder
from hwrc._model.tensor_files import read_tensors
from hwrc._runtime.checks import naming

Grey = NDArray[np.uint8]
Floats = NDArray[np.float32]

_CONTRAST_VALUES = np.array(_core.CONTRAST_VALUES, np.float32)


def contrast_of(grey: Grey) -> Floats:
    """What the finder sees, for training: from -1 to 1, how much lighter each pixel is."""
    return _CONTRAST_VALUES.take(_core.contrast_of(grey))


def open_finder(model: StrPath | None = None, tile: int = 1024) -> _core.LineFinder:
    """A preview that is much larger than `tile` pixels on a side is taken in tiles."""
    path = model_path(model, FINDER_FILE)
    tensors, metadata = read_tensors(path)
    spec = FinderSpec.from_metadata(metadata, str(path))
    with naming(path):
        return _core.LineFinder(native_finder(spec, tensors), spec.multiple, X_HEIGHT, tile)
