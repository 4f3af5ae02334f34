"""Stores a trained recogniser in the package, as small as it can be without reading worse.

    python recipes/bundle.py MODEL NAME

NAME is general, large, old-english or kurrent. Compare the model with the one that it replaces
first: recipes/README.md has the command.
"""

import argparse
from pathlib import Path

import torch
from torch import Tensor

from hwrc._model.locations import LARGE, MODEL_NAMES, bundled_path, model_path
from hwrc._model.tensor_files import SCALES_SUFFIX
from hwrc.nn._weights import load_model, write_tensors

_STEPS = 63  # The kernels take seven bits of each weight, and an eighth would cost 0.9 MB.
# The first layer's inputs differ greatly in their ranges, and the last one's errors go unaveraged.
_KEPT_FINE = ("convolutions.0.", "head.")


def store(model: Path, path: Path, as_integers: bool) -> None:
    spec, network = load_model(model)
    tensors: dict[str, Tensor] = {}
    for name, tensor in network.state_dict().items():
        if as_integers and tensor.ndim > 1 and not name.startswith(_KEPT_FINE):
            scales = tensor.abs().amax(tuple(range(1, tensor.ndim)), keepdim=True) / _STEPS
            tensors[name] = (tensor / scales).nan_to_num().round().to(torch.int8)
            tensors[name + SCALES_SUFFIX] = scales
        else:
            tensors[name] = tensor.half() if tensor.is_floating_point() else tensor
    write_tensors(path, tensors, spec.to_metadata())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", metavar="MODEL")
    parser.add_argument("name", choices=MODEL_NAMES, metavar="NAME")
    options = parser.parse_args()
    store(model_path(options.model), bundled_path(options.name), options.name == LARGE)
