"""What our kernels gain over torch's own in training on a CPU: python benchmarks/cpu_training.py

It times the forward and backward pass of the bundled network on one thread, on 24 rows of 512
pixels, which is a batch of `--batch-size 96`. Torch takes its plain path through the same network,
with its own convolutions and LSTM and no mask. The two take turns.
"""

import statistics
import time

import torch

from hwrc import _core
from hwrc._model.locations import model_path
from hwrc.nn._weights import load_model

ROUNDS = 15


def main():
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    _core.keep_freed_memory()
    network = load_model(model_path(None))[1].train()
    planes = torch.randn(24, 16, 8, 128).contiguous(memory_format=torch.channels_last)
    masks = {"hwrc": torch.ones(24, 128), "torch": None}
    seconds = {name: [] for name in masks}
    for _ in range(ROUNDS + 1):
        for name, mask in masks.items():
            network.zero_grad()
            started = time.perf_counter()
            network(planes, mask).square().mean().backward()
            seconds[name].append(time.perf_counter() - started)
    for name, times in seconds.items():
        print(f"{name}: {1000 * statistics.median(times[1:]):.0f} ms")
    ratios = sorted(theirs / ours for ours, theirs in list(zip(*seconds.values(), strict=True))[1:])
    spread = f"{ratios[0]:.2f} to {ratios[-1]:.2f}"
    print(f"{_core.active_isa()}: {statistics.median(ratios):.2f} times ({spread})")


if __name__ == "__main__":
    main()
