"""The block DCT of uint8 images against its peers, and against converting them to float32."""

import cv2
import numpy as np
import pytest
import scipy.fft
import torch
from references import dct_matrix, numba_dct

import hwrc

# Four lines stay in the cache, and so show what the arithmetic alone takes.
SHAPES = {"4 lines": (4, 32, 512), "64 lines": (64, 32, 512), "A4 page": (1, 3504, 2480)}


def ours(images, block):
    out = hwrc.block_dct(images, block)
    return lambda: hwrc.block_dct(images, block, out=out, threads=1)


def conversion(images, block):
    out = np.empty(images.shape, np.float32)
    source, target = torch.from_numpy(images), torch.from_numpy(out)
    return lambda: target.copy_(source)


def conversion_numpy(images, block):
    out = np.empty(images.shape, np.float32)
    return lambda: np.copyto(out, images) or out


def torch_convolution(images, block):
    basis = torch.from_numpy(dct_matrix(block))
    kernels = torch.einsum("uy,vx->uvyx", basis, basis).reshape(-1, 1, block, block)
    source = torch.from_numpy(images)[:, None]
    return lambda: torch.conv2d(source.float(), kernels, stride=block)


def scipy_fft(images, block):
    blocks = images.reshape(-1, block, images.shape[2] // block, block)
    return lambda: scipy.fft.dctn(
        blocks.astype(np.float32), axes=(1, 3), norm="ortho", overwrite_x=True
    )


def opencv(images, block):
    """Two passes of cv2.transform, which is far faster than cv2.dct on each block."""
    basis, width = dct_matrix(block), images.shape[2]

    def run():
        rows = cv2.transform(images.astype(np.float32).reshape(-1, width // block, block), basis)
        columns = cv2.transpose(rows.reshape(-1, width))
        return cv2.transform(columns.reshape(width, -1, block), basis)

    return run


def numba(images, block):
    out, kernel = hwrc.block_dct(images, block), numba_dct(block)
    kernel(images, out)
    return lambda: kernel(images, out)


@pytest.mark.parametrize(
    "contender", [ours, conversion, conversion_numpy, torch_convolution, scipy_fft, opencv, numba]
)
@pytest.mark.parametrize("block", [4, 8])
@pytest.mark.parametrize("shape", SHAPES)
def test_dct(benchmark, shape, block, contender):
    images = np.random.default_rng(0).integers(0, 256, SHAPES[shape], np.uint8)
    benchmark.group = f"DCT {block}x{block}, {shape}"
    result = np.asarray(benchmark(contender(images, block)), np.float64)
    # Whatever the layout, an orthonormal transform keeps the energy.
    assert np.square(result).sum() == pytest.approx(np.square(images, dtype=np.float64).sum(), 1e-4)
