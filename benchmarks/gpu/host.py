"""What the GPU's path asks of the host, measured with no GPU. It needs the extra `test`.

    python benchmarks/run.py gpu/host LINES.tsv

The kernels run on the emulator, which is not timed. What is timed is Python and C++ on the host.
"""

import functools
import sys
import types
from unittest import mock

import emulation
import numpy as np
import torch
from counting import operators_of_a_step
from emulated_torch import on_the_emulator
from harness import median_seconds
from outputs import network_outputs

import hwrc
from hwrc._ctc.batch import to_batch
from hwrc._ctc.decoder import search_of
from hwrc._datasets import load_samples


def seconds_each(call, number):
    return median_seconds(lambda: [call() for _ in range(number)], 15) / number


def dct_call():
    """The Python alone, as it is and through torch's dispatcher. Nothing is launched."""
    line, idle = (
        torch.zeros(32, 512, dtype=torch.uint8),
        types.SimpleNamespace(block_dct=lambda *_: None),
    )
    with on_the_emulator(), mock.patch("hwrc._runtime.cuda.kernels", functools.cache(lambda: idle)):
        direct = seconds_each(lambda: hwrc.block_dct(line, 4), 1000)
        return direct, seconds_each(lambda: torch.ops.hwrc.block_dct(line, 4, "planes", 0), 1000)


def texts_of_4096_lines(samples):
    tokens, logs = network_outputs(samples[:64])
    scores = torch.nn.utils.rnn.pad_sequence(list(map(torch.from_numpy, logs)), batch_first=True)
    search = search_of(hwrc.Decoder(tokens, kind="log_probs"))
    with on_the_emulator():
        batch = to_batch(scores, list(map(len, logs)), "BTC", search.classes)
        heads, labels = (np.tile(a, (64, 1, 1)) for a in search._device.paths(batch, 1, False)[:2])
    return seconds_each(lambda: search.native.texts_of_paths(heads, labels, 1), 1)


def main(table):
    torch.set_num_threads(1)
    emulation.install()
    samples, step = load_samples(table), operators_of_a_step()
    direct, as_op = dct_call()
    print(
        f"A call of the DCT on a tensor: {1e6 * direct:.1f} µs, and {1e6 * as_op:.1f} as a torch op"
    )
    print(f"Texts from 4,096 paths, on one thread: {1e3 * texts_of_4096_lines(samples):.1f} ms")
    print(f"Operators in a training step: {step.launches}, of which {step.casts} are casts")
    print(f"Values read back in a training step: {step.reads}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
