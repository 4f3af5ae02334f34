import numpy as np
import pytest
import scipy.fft
import torch
from hypothesis import given
from hypothesis import strategies as st
from references import numba_dct
from torch.fx.experimental.proxy_tensor import make_fx

import hwrc
from hwrc._dct.augment import distortion_table
from hwrc.nn import BlockDCT, BlockIDCT

pytestmark = pytest.mark.parametrize("block", [4, 8])


def padded(images, block):
    return np.pad(images, [(0, 0), *((0, -side % block) for side in images.shape[1:])], "edge")


def with_scipy(images, block, layout="planes"):
    count, height, width = (whole := padded(images, block).astype(np.float64)).shape
    blocks = whole.reshape(count, height // block, block, width // block, block)
    blocks = scipy.fft.dctn(blocks, axes=(2, 4), norm="ortho")
    if layout == "mosaic":
        return blocks.reshape(whole.shape)
    return blocks.transpose(0, 2, 4, 1, 3).reshape(count, block * block, height // block, -1)


@pytest.mark.parametrize("layout", ["planes", "mosaic"])
@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
@pytest.mark.parametrize(
    "shape", [(1, 1, 1), (3, 32, 128), (2, 9, 129), (1, 151, 127), (1, 260, 517), (1, 510, 141)]
)
def test_against_scipy_and_back(rng, block, layout, dtype, shape):
    images = rng.uniform(0, 255, shape).astype(dtype)
    found = hwrc.block_dct(images, block, layout=layout)
    np.testing.assert_allclose(found, with_scipy(images, block, layout), atol=1e-3)
    np.testing.assert_allclose(
        hwrc.block_idct(found, block, layout=layout), padded(images, block), atol=1e-3
    )


def test_a_page_over_threads_against_numba(rng, block):
    images = rng.integers(0, 256, (1, 821, 2603), np.uint8)
    found = hwrc.block_dct(images, block, threads=3)
    assert np.abs(found - numba_dct(block)(images, np.empty_like(found))).max() < 1e-3
    assert np.array_equal(found, hwrc.block_dct(images, block, threads=1))


@given(st.tuples(*(st.slices(size) for size in (3, 20, 150))), st.permutations(range(3)))
def test_any_strides(block, part, axes):
    images = np.random.default_rng(0).integers(0, 256, (3, 20, 150), np.uint8)[part].transpose(axes)
    assert np.array_equal(hwrc.block_dct(images, block), hwrc.block_dct(images.copy(), block))


def test_shapes_and_out(block):
    assert hwrc.block_dct(np.zeros((0, 5, 16, 8), np.uint8), block).shape[:3] == (0, 5, block**2)
    out = np.empty((block**2, 1, 1), np.float32)
    assert hwrc.block_dct(np.ones((block, block), ">f4"), block, out=out) is out
    assert out[0, 0, 0] == pytest.approx(block)


def test_wrong_calls_say_what_is_wrong(block):
    image = np.zeros((8, 8), np.float32)
    calls = {
        "block must be": lambda: hwrc.block_dct(image, 5),
        "layout must be": lambda: hwrc.block_dct(image, block, layout="rows"),
        "not float64": lambda: hwrc.block_dct(image.astype(float), block),
        r"\[\.\.\., H, W\]": lambda: hwrc.block_dct(image[0], block),
        "out must be a float32": lambda: hwrc.block_dct(image, block, out=image),
        "overlap": lambda: hwrc.block_dct(image, block, layout="mosaic", out=image),
        "threads": lambda: hwrc.block_dct(image, block, threads=0),
        "coefficients must be": lambda: hwrc.block_idct(image[None], block),
        "whole blocks": lambda: hwrc.block_idct(image[1:], block, layout="mosaic"),
    }
    for message, call in calls.items():
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.filterwarnings("ignore:Input #0 requires gradient")
@pytest.mark.parametrize("layout", ["planes", "mosaic"])
def test_torch_gradients(block, layout):
    images = torch.rand(1, 6, 11, generator=torch.manual_seed(0), requires_grad=True)
    forward, inverse = BlockDCT(block, layout=layout), BlockIDCT(block, layout=layout)
    assert torch.equal(hwrc.block_dct(images, block, layout=layout), forward(images))
    # The maps are linear, so a long step is exact, and float32's rounding does not matter.
    assert torch.autograd.gradcheck(forward, images, eps=1, atol=1e-5)
    assert torch.autograd.gradcheck(
        inverse, forward(images).detach().requires_grad_(), eps=1, atol=1e-5
    )


@pytest.mark.slow
def test_opcheck(block):
    tables = torch.zeros(60, dtype=torch.uint8), torch.tensor([[0, 6, 10, 0, 0, 16]])
    calls = {
        "block_dct": (torch.rand(2, 9, 13, requires_grad=True), block, "planes", 0),
        "block_idct": (torch.rand(2, 8, 16, requires_grad=True), block, "mosaic"),
        "preprocess": (*tables, torch.from_numpy(distortion_table(1)), 1, 8, 16, block, "planes"),
    }
    for name, arguments in calls.items():
        report = torch.library.opcheck(getattr(torch.ops.hwrc, name).default, arguments)
        assert set(report.values()) == {"SUCCESS"}


@pytest.mark.parametrize("name", ["float16", "bfloat16"])
def test_16_bit_tensors_as_autocast_makes_them(block, name):
    images = torch.rand(2, 8, 16).to(getattr(torch, name)).requires_grad_()
    coefficients = hwrc.block_dct(images, block)
    assert coefficients.equal(hwrc.block_dct(images.float(), block))
    coefficients.square().sum().backward()
    torch.testing.assert_close(images.grad, 2 * images.detach())
    rounded = coefficients.detach().to(images.dtype)
    assert hwrc.block_idct(rounded, block).equal(hwrc.block_idct(rounded.float(), block))


def test_tracers_and_transforms_still_see_a_call_that_needs_no_gradient(block):
    def transform(images):
        return hwrc.block_dct(images, block)

    first, second = torch.rand(2, 3, 8, 8)
    compiled = torch.compile(transform, backend="aot_eager", fullgraph=True)
    for run in (make_fx(transform)(first), torch.vmap(transform), compiled):
        assert run(second).equal(transform(second))
    assert transform(first.to("meta")).shape == (3, block**2, 8 // block, 8 // block)
