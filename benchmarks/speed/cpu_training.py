"""What our kernels gain over torch's own in training on a CPU.

    python benchmarks/run.py speed/cpu_training

It times the forward and backward pass of the bundled network on one thread, on 24 rows of 512
pixels, which is a batch of `--batch-size 96`. Torch takes its plain path through the same network,
with its own convolutions and LSTM and no mask. The two take turns.
"""

import torch
from harness import Race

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

    def step(mask):
        network.zero_grad()
        network(planes, mask).square().mean().backward()

    race = Race({"hwrc": lambda: step(torch.ones(24, 128)), "torch": lambda: step(None)}, ROUNDS)
    for name in race.results:
        print(f"{name}: {1000 * race.seconds(name):.0f} ms")
    print(f"{_core.active_isa()}: {race.ratio_with_range('torch', 'hwrc')}")


if __name__ == "__main__":
    main()
