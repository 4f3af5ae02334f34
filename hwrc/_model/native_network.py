"""Hands trained networks to the int8 kernels, which quantise them as they take them."""

import contextlib
from collections.abc import Iterator, Mapping

import numpy as np

from hwrc import _core
from hwrc._model.architecture import BATCH_NORM_EPSILON, Convolution, convolutions_of
from hwrc._model.finder_spec import OUTPUTS, FinderSpec
from hwrc._model.spec import ModelSpec

Tensors = Mapping[str, np.ndarray]


@contextlib.contextmanager
def _fitting() -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError, ValueError, ArithmeticError) as error:
        raise ValueError(f"the weights do not fit the architecture: {error}") from None


@_fitting()
def native_network(spec: ModelSpec, tensors: Tensors) -> _core.Network:
    sizes = spec.architecture
    layers = convolutions_of(sizes["block"], sizes["maps"], sizes["features"])
    names = [*(f"convolutions.{index}" for index in range(len(layers) - 1)), "context"]
    # The blocks' means have twice the range of the other planes. Scaling them down, and their
    # weights up, halves the first layer's rounding error. A residual layer would pass them on.
    mean_gain = 1 if layers[0].residual else 0.5
    network, is_signed = _core.Network(mean_gain), True
    for name, layer in zip(names, layers, strict=True):
        weights, biases = _folded(tensors, name)
        weights[..., 0] /= mean_gain if name == names[0] else 1
        network.add_convolution(
            _core.Convolution(weights, biases, layer.stride, layer.residual, not is_signed)
        )
        is_signed = is_signed and layer.residual

    for index in range(sizes["layers"]):
        inputs, recurrent, first_bias, second_bias = (
            np.concatenate(
                [tensors[f"recurrent.{index}.{part}_l0{way}"] for way in ("", "_reverse")]
            )
            for part in ("weight_ih", "weight_hh", "bias_ih", "bias_hh")
        )
        network.add_lstm(inputs, first_bias + second_bias, recurrent)

    if len(tensors["head.bias"]) != len(spec.alphabet) + 1:
        raise ValueError(f"{len(tensors['head.bias'])} outputs for {len(spec.alphabet)} characters")
    network.set_head(tensors["head.weight"], tensors["head.bias"])
    return network


@_fitting()
def native_finder(spec: FinderSpec, tensors: Tensors) -> _core.UNet:
    def stack(name: str, layers: list[Convolution]) -> list[_core.Convolution]:
        # It keeps eight bits. With seven, pages had a few tenths of a point more errors.
        return [
            _core.Convolution(*_folded(tensors, f"{name}.{i}"), layer.stride, layer.residual, False)
            for i, layer in enumerate(layers)
        ]

    if len(tensors["head.bias"]) != OUTPUTS:
        raise ValueError(f"{len(tensors['head.bias'])} outputs, not {OUTPUTS}")
    down = [stack(f"down.{level}", layers) for level, layers in enumerate(spec.down)]
    return _core.UNet(down, stack("up", spec.up), tensors["head.weight"], tensors["head.bias"])


def _folded(tensors: Tensors, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Returns a convolution's weights and biases, with its batch norm folded in."""
    gain, bias, mean, variance = (
        tensors[f"{name}.1.{part}"] for part in ("weight", "bias", "running_mean", "running_var")
    )
    scale: np.ndarray = gain / np.sqrt(variance + BATCH_NORM_EPSILON)
    weights = tensors[f"{name}.0.weight"].transpose(0, 3, 2, 1) * scale[:, None, None, None]
    return weights, bias - scale * mean
