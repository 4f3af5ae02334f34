"""Hands a trained planes network to the int8 kernels, which quantise it as they take it."""

from collections.abc import Mapping

import numpy as np

from hwrc import _core
from hwrc._model.architecture import BATCH_NORM_EPSILON, convolutions_of
from hwrc._model.spec import ModelSpec


def native_network(spec: ModelSpec, tensors: Mapping[str, np.ndarray]) -> _core.Network:
    try:
        return _build(spec, tensors)
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"the weights do not fit the architecture: {error}") from None


def _build(spec: ModelSpec, tensors: Mapping[str, np.ndarray]) -> _core.Network:
    sizes = spec.architecture
    layers = convolutions_of(sizes["block"], sizes["maps"], sizes["features"])
    names = [*(f"convolutions.{index}" for index in range(len(layers) - 1)), "context"]
    network = _core.Network()
    for name, layer in zip(names, layers, strict=True):
        gain, bias, mean, variance = (
            tensors[f"{name}.1.{part}"]
            for part in ("weight", "bias", "running_mean", "running_var")
        )
        gain = gain / np.sqrt(variance + BATCH_NORM_EPSILON)
        weights = tensors[f"{name}.0.weight"].transpose(0, 3, 2, 1) * gain[:, None, None, None]
        network.add_convolution(weights, bias - gain * mean, layer.stride, layer.residual)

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
