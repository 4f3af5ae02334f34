"""Moves trained weights part of the way back to those that the training began with."""

from pathlib import Path

from hwrc.nn._weights import load_model, save_model


def save_blend(path: Path, trained: Path, start: Path, share: float, scale: float = 1) -> None:
    """The start gets this `share`, and `scale` multiplies the result's scores."""
    (spec, network), first = load_model(trained), load_model(start)[1].state_dict()
    for name, tensor in network.state_dict().items():
        if tensor.is_floating_point():
            tensor[: len(first[name])].lerp_(first[name], share)  # Training may add characters.
            tensor.mul_(scale if name.startswith("head.") else 1)
    save_model(path, spec, network)
