"""The CUDA kernels beside torch, CuPy and torchaudio's CUDA decoder. They need a GPU."""

import pytest
import torch
from outputs import network_outputs
from peers import median_seconds, torchaudio_decoder
from references import dct_matrix

import hwrc
from hwrc._datasets import load_samples
from hwrc._runtime import cuda

REASON = cuda.obstacle() or ("" if torch.cuda.is_available() else "torch is built for the CPU")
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


@pytest.fixture(scope="module")
def real_scores(data):
    """The bundled model's tokens, and its log-probabilities and lengths for 256 real lines."""
    tokens, logs = network_outputs(load_samples(data / "iam-lines/test.tsv")[:256])
    scores = torch.nn.utils.rnn.pad_sequence(list(map(torch.from_numpy, logs)), batch_first=True)
    return tokens, scores, torch.tensor([len(x) for x in logs], dtype=torch.int32)


@pytest.mark.benchmark(group="Beam search, 256 lines, beam 25")
@pytest.mark.parametrize("contender", ["hwrc", "hwrc, one core", "hwrc, all cores"])
def test_beam_search(benchmark, real_scores, contender):
    tokens, scores, lengths = real_scores
    threads = 1 if contender == "hwrc, one core" else None
    decode = hwrc.Decoder(tokens, kind="log_probs", threads=threads).decode
    scores = scores if "core" in contender else scores.cuda()
    assert len(benchmark(finished, lambda: decode(scores, lengths))) == 256


def test_beam_search_against_torchaudio(real_scores, capsys):
    """The peer is timed in another process, so this prints its own result."""
    tokens, scores, lengths = real_scores
    peer = torchaudio_decoder(tokens, scores, lengths)
    if isinstance(peer, str):
        pytest.skip(peer)
    decode, scores = (
        hwrc.Decoder(tokens, kind="log_probs", beam_width=peer["beam"]).decode,
        scores.cuda(),
    )
    seconds = median_seconds(lambda: decode(scores, lengths))
    with capsys.disabled():
        print(
            f"\nBeam {peer['beam']}: {1e3 * seconds:.2f} ms, torchaudio {1e3 * peer['seconds']:.2f}"
        )
    # It skips frames that are nearly all blank, so a few of its texts differ.
    assert sum(map(str.__eq__, peer["texts"], decode(scores, lengths))) > 128
