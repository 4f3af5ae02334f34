"""A run's whole state in one safetensors file: weights, optimiser, and where the run stands."""

import dataclasses
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import torch
from torch import nn

from hwrc._model.finder_spec import FinderSpec
from hwrc._model.spec import ModelSpec, versioned_json
from hwrc.nn._weights import OPTIMISER_PREFIX, load_state, read_tensors, write_tensors

_FORMAT_VERSION = 2  # It added the gradient scaler, and runs that train a line finder.
_METADATA_KEY = "hwrc.checkpoint"


@dataclass
class Progress:
    run: dict[str, Any]  # What must not change when the run resumes.
    epoch: int = 0
    batch: int = 0  # Within the epoch.
    steps: int = 0
    skipped: int = 0  # Steps whose gradient was not finite.
    seconds: float = 0
    loss_sum: float = 0  # Over the steps since the last validation.
    loss_count: int = 0
    history: list[dict[str, float]] = field(default_factory=list)  # One entry a validation.
    scaler: dict[str, Any] = field(default_factory=dict)  # Empty where none is used.


def save_checkpoint(
    path: Path,
    spec: ModelSpec | FinderSpec,
    network: nn.Module,
    optimiser: torch.optim.Optimizer,
    progress: Progress,
) -> None:
    tensors = dict(network.state_dict())
    for index, state in optimiser.state_dict()["state"].items():
        tensors |= {f"{OPTIMISER_PREFIX}{index}.{name}": value for name, value in state.items()}
    fields = {"format": _FORMAT_VERSION, **dataclasses.asdict(progress)}
    write_tensors(path, tensors, spec.to_metadata() | {_METADATA_KEY: json.dumps(fields)})


def load_checkpoint(
    path: Path, run: dict[str, Any], network: nn.Module, optimiser: torch.optim.Optimizer
) -> Progress:
    tensors, metadata = read_tensors(path)
    fields = versioned_json(metadata, _METADATA_KEY, _FORMAT_VERSION, str(path), "checkpoint")
    progress = Progress(**fields)
    if changed := [name for name, value in run.items() if progress.run.get(name, value) != value]:
        raise ValueError(
            f"{path}: this is another run, which differs in its {' and '.join(changed)}; "
            "repeat its command to resume it, or train into a new folder"
        )
    load_state(network, tensors, path)
    states: dict[int, dict[str, torch.Tensor]] = {}
    parameters = [parameter for group in optimiser.param_groups for parameter in group["params"]]
    for key, tensor in tensors.items():
        if key.startswith(OPTIMISER_PREFIX):
            index, name = key.removeprefix(OPTIMISER_PREFIX).split(".")
            parameter = parameters[int(index)]
            if tensor.shape == parameter.shape:  # Fused optimisers need it stored alike too.
                tensor = torch.empty_like(parameter).copy_(tensor)
            states.setdefault(int(index), {})[name] = tensor
    optimiser.load_state_dict(optimiser.state_dict() | {"state": states})
    return progress
