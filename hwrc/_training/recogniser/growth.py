"""Carries a trained network's weights into a larger one, which starts out reading as it did."""

import torch
from torch import Tensor, nn

from hwrc._model.architecture import convolutions_of
from hwrc._model.spec import ModelSpec
from hwrc.nn._weights import build_network

_NEW_LAYER_GAIN = 0.05  # At 0, its ReLU would pass no gradient.


def grown(network: nn.Module, old: ModelSpec, new: ModelSpec) -> nn.Module:
    """`new` has the same characters and maybe more. A planes network may also gain residual
    convolutions and LSTM cells."""
    larger = build_network(new)
    state, target = network.state_dict(), larger.state_dict()
    if old.architecture != new.architecture:
        state = _with_more_layers(state, target, old, new)
        state = _with_more_cells(
            state, target, old.architecture["hidden"], new.architecture["hidden"]
        )
    # New characters start as unlikely as the rarest old one.
    weight, bias = state["head.weight"], state["head.bias"]
    state["head.weight"] = torch.cat([weight, weight.mean(0) + target["head.weight"][len(bias) :]])
    state["head.bias"] = torch.cat([bias, bias.min() + target["head.bias"][len(bias) :]])
    larger.load_state_dict(state)
    return larger


def _with_more_layers(
    state: dict[str, Tensor], target: dict[str, Tensor], old: ModelSpec, new: ModelSpec
) -> dict[str, Tensor]:
    had, wants = old.architecture, new.architecture
    refusal = ValueError(f"the model's network, {had}, cannot grow into the preset's, {wants}")
    same = all(had.get(key) == wants.get(key) for key in ("name", "block", "features", "layers"))
    if not same or had["name"] != "planes" or had["hidden"] > wants["hidden"]:
        raise refusal
    before, after = (
        convolutions_of(a["block"], a["maps"], a["features"])[:-1] for a in (had, wants)
    )

    result = {name: value for name, value in state.items() if not name.startswith("convolutions.")}
    taken = 0
    for index, layer in enumerate(after):
        prefix = f"convolutions.{index}."
        parts = [name.removeprefix(prefix) for name in target if name.startswith(prefix)]
        if before[taken : taken + 1] == [layer]:
            result |= {prefix + part: state[f"convolutions.{taken}.{part}"] for part in parts}
            taken += 1
        elif layer.residual:
            result |= {prefix + part: target[prefix + part] for part in parts}
            result[f"{prefix}1.weight"] = _NEW_LAYER_GAIN * target[f"{prefix}1.weight"]
        else:
            raise refusal
    if taken < len(before):
        raise refusal
    return result


def _with_more_cells(
    state: dict[str, Tensor], target: dict[str, Tensor], old: int, new: int
) -> dict[str, Tensor]:
    """New cells get random weights, and nothing listens to them yet."""

    def listening(weights: Tensor, groups: int) -> Tensor:
        """Its last columns are `groups` sets of cells. Each set gets columns of zeros."""
        others, cells = torch.split(weights, [weights.shape[1] - groups * old, groups * old], dim=1)
        cells = nn.functional.pad(torch.unflatten(cells, 1, (groups, old)), (0, new - old))
        return torch.cat([others, cells.flatten(1)], dim=1)

    result = state | {"head.weight": listening(state["head.weight"], 2)}
    for name, value in state.items():
        if not name.startswith("recurrent."):
            continue
        if "weight_hh" in name:
            value = listening(value, 1)
        elif "weight_ih" in name and not name.startswith("recurrent.0."):
            value = listening(value, 2)
        gates = torch.unflatten(target[name].clone(), 0, (4, new))
        gates[:, :old] = torch.unflatten(value, 0, (4, old))
        result[name] = gates.flatten(0, 1)
    return result
