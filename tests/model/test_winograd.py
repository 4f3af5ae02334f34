"""Winograd's convolutions, on AVX2 and on VNNI, give the very bits of the direct ones."""

import numpy as np
import pytest

from hwrc import _core

pytestmark = pytest.mark.skipif("avx2" not in _core.available_isas(), reason="needs AVX2")


@pytest.fixture(autouse=True)
def _restore_isa():
    before = _core.active_isa()
    yield
    _core.select_isa(before)


def assert_same_bits(weights, planes, residual=False, stride=1):
    """`weights` is [outputs, frames, rows, inputs]. A head that changes nothing follows them."""
    outputs = len(weights)
    biases = np.linspace(-1, 1, outputs, dtype=np.float32)
    for has_seven_bits in (False, True) if planes.min() >= 0 else (False,):
        layer = _core.Convolution(
            weights.astype(np.float32), biases, stride, residual, has_seven_bits
        )
        network = _core.UNet([[]], [layer], np.eye(outputs, dtype=np.float32), 0 * biases)
        results = []
        for isa in _core.available_isas():
            _core.select_isa(isa)
            results.append(network.run(planes.astype(np.float32)))
        assert np.ptp(results[0]) > 0
        assert all(np.array_equal(own, results[0]) for own in results)


@pytest.mark.parametrize("rows", [1, 2, 3, 4, 5, 7, 8, 16, 37, 130])
@pytest.mark.parametrize("frames", [1, 2, 4, 7, 23, 121, 150])
def test_maps_of_any_size(rows, frames):
    rng = np.random.default_rng([rows, frames])
    planes = rng.standard_normal((1, 32, rows, frames))
    assert_same_bits(rng.standard_normal((48, 3, 3, 32)), planes)
    assert_same_bits(rng.standard_normal((32, 3, 3, 32)), planes.clip(0), residual=True)
    assert_same_bits(rng.standard_normal((80, 3, 3, 32)), planes.clip(0), stride=2)
    for own in (planes, planes.clip(0)):
        assert_same_bits(rng.standard_normal((16, 3, min(rows, 2), 32)), own)


# 896 channels are the most that the method takes, and 1,024 would overflow it.
@pytest.mark.parametrize("channels", [16, 896, 1024])
@pytest.mark.parametrize("rows", [2, 9])
def test_the_largest_weights_and_inputs(channels, rows):
    rng = np.random.default_rng(0)
    # A weight is largest if it is alone among the eight that share a lane of the direct products.
    alone = np.isin(np.arange(channels) % 16, [0, 2])
    signs = rng.choice([-1, 1], (16, 3, 3, 1))
    signs[0], signs[1] = 1, -1
    signs[2, :, :, 0] = [[1], [-1], [1]]
    signs[3, :, :, 0] = [[1], [0], [-1]]
    for planes in (np.ones((1, 1, rows, 11)), rng.integers(0, 2, (1, 1, rows, 200))):
        for sign in (1, -1):
            assert_same_bits(signs * alone, sign * planes.repeat(channels, axis=1))
            assert_same_bits(signs * np.ones(channels), sign * planes.repeat(channels, axis=1))
