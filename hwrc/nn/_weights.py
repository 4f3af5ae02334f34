"""Networks from their specs, and to and from safetensors files. Nothing is ever unpickled."""

import os
from collections.abc import Callable, Mapping

import safetensors.torch
import torch
from torch import Tensor, nn

from hwrc._files.atomic import StrPath, write_atomically
from hwrc._model import tensor_files
from hwrc._model.finder_spec import FinderSpec
from hwrc._model.spec import ModelSpec
from hwrc.nn._finder_network import FinderNetwork
from hwrc.nn._paper_networks import CRNN, HWRCNet
from hwrc.nn._planes_network import PlanesNetwork

OPTIMISER_PREFIX = "optimiser."  # A checkpoint is a model file with these tensors added.

_NETWORKS: dict[str, Callable[..., nn.Module]] = {
    "planes": PlanesNetwork,
    "hwrcnet": HWRCNet,
    "crnn": CRNN,
}


def build_network(spec: ModelSpec) -> nn.Module:
    arguments = dict(spec.architecture)
    network = _NETWORKS[arguments.pop("name")](len(spec.alphabet) + 1, **arguments)
    return network.to(memory_format=torch.channels_last)  # type: ignore[call-overload, no-any-return]


def save_model(path: StrPath, spec: ModelSpec | FinderSpec, network: nn.Module) -> None:
    write_tensors(path, network.state_dict(), spec.to_metadata())


def load_model(path: StrPath) -> tuple[ModelSpec, nn.Module]:
    tensors, metadata = read_tensors(path)
    spec = ModelSpec.from_metadata(metadata, os.fspath(path))
    try:
        network = build_network(spec)
    except (LookupError, TypeError, ValueError, ArithmeticError, RuntimeError) as error:
        raise ValueError(f"{path}: unknown architecture {spec.architecture}") from error
    load_state(network, tensors, path)
    return spec, network.eval()


def load_finder(path: StrPath) -> tuple[FinderSpec, nn.Module]:
    tensors, metadata = read_tensors(path)
    spec = FinderSpec.from_metadata(metadata, os.fspath(path))
    network = FinderNetwork(spec)
    load_state(network, tensors, path)
    return spec, network.eval()


def load_state(network: nn.Module, tensors: Mapping[str, Tensor], path: StrPath) -> None:
    try:
        network.load_state_dict(
            {
                name: value
                for name, value in tensors.items()
                if not name.startswith(OPTIMISER_PREFIX)
            }
        )
    except RuntimeError as error:
        raise ValueError(f"{path}: the weights do not fit the architecture: {error}") from None


def write_tensors(path: StrPath, tensors: Mapping[str, Tensor], metadata: dict[str, str]) -> None:
    dense = {name: tensor.detach().cpu().contiguous().clone() for name, tensor in tensors.items()}
    checksum = tensor_files.checksum_of({name: tensor.numpy() for name, tensor in dense.items()})
    stored = metadata | {tensor_files.CHECKSUM_KEY: checksum}
    write_atomically(path, safetensors.torch.save(dense, stored))


def read_tensors(path: StrPath) -> tuple[dict[str, Tensor], dict[str, str] | None]:
    arrays, metadata = tensor_files.read_tensors(path)
    return {name: torch.from_numpy(array) for name, array in arrays.items()}, metadata
