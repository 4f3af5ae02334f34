"""The CUDA kernels beside torch, CuPy and torchaudio's CUDA decoder. They need a GPU."""

import numpy as np
import pytest
import torch
from references import dct_matrix

import hwrc
from hwrc._arrays import device as _device

REASON = _device.obstacle() or ("" if torch.cuda.is_available() else "torch is built for the CPU")
pytestmark = pytest.mark.skipif(bool(REASON), reason=f"no GPU: {REASON}")


def finished(call):
    result = call()
    torch.cuda.synchronize()
    return result


@pytest.mark.parametrize("contender", ["hwrc", "torch convolution", "CuPy"])
@pytest.mark.parametrize("block", [4, 8])
def test_dct(benchmark, block, contender):
    images = torch.randint(0, 256, (1024, 32, 512), dtype=torch.uint8, device="cuda")
    basis = torch.from_numpy(dct_matrix(block)).cuda()
    kernels = torch.einsum("uy,vx->uvyx", basis, basis).reshape(-1, 1, block, block)
    calls = {
        "hwrc": lambda: hwrc.block_dct(images, block),
        "torch convolution": lambda: torch.conv2d(images[:, None].float(), kernels, stride=block),
    }
    if contender == "CuPy":
        cupy, fft = map(pytest.importorskip, ("cupy", "cupyx.scipy.fft"))
        blocks = cupy.asarray(images).reshape(-1, block, 512 // block, block)
        calls["CuPy"] = lambda: fft.dctn(blocks.astype("float32"), axes=(1, 3), norm="ortho")
    benchmark.group = f"GPU DCT {block}x{block}"
    energy = torch.as_tensor(benchmark(finished, calls[contender])).double().square().sum()
    assert energy.item() == pytest.approx(images.double().square().sum().item(), rel=1e-2)


@pytest.mark.benchmark(group="GPU beam search, 256 lines, beam 25")
@pytest.mark.parametrize("contender", ["hwrc", "torchaudio"])
def test_beam_search(benchmark, contender):
    rng, tokens = np.random.default_rng(0), [chr(256 + i) for i in range(127)]
    logits = rng.standard_normal((256, 120, 128), np.float32)
    path = rng.integers(1, 128, (256, 120, 1)) * (rng.random((256, 120, 1)) < 0.4)
    np.put_along_axis(logits, path, 9, axis=2)
    scores = torch.from_numpy(logits).cuda().log_softmax(2)
    lengths = torch.full((256,), 120, dtype=torch.int32, device="cuda")
    if contender == "hwrc":
        decode = hwrc.Decoder(tokens, kind="log_probs").decode
    else:
        decode = pytest.importorskip("torchaudio.models.decoder").cuda_ctc_decoder(
            ["-", *tokens], 1, 25
        )
    assert len(benchmark(finished, lambda: decode(scores, lengths))) == 256
