"""Times `AugmentLines` beside the same augmentation in Kornia.

    python benchmarks/run.py speed/augmentation LINES.tsv [DEVICE]

Both start from grey images on the host, 48 pixels high, and end with a batch 32 pixels high on the
device. Kornia gets its best case: one padded batch that is made beforehand and scaled first, one
warp for the affine and the elastic part, and no paper, DCT or labels.
"""

import sys

import numpy as np
import torch
from harness import Race
from kornia import augmentation, geometry, morphology
from PIL import Image

from hwrc._datasets import load_samples
from hwrc.nn import AugmentLines, collate_lines

BATCH, STORED_HEIGHT, HEIGHT = 64, 48, 32


class WithKornia(torch.nn.Module):
    """Its ranges and chances are those of hwrc/nn/_augmentation.py."""

    def __init__(self):
        super().__init__()
        self.affine = augmentation.RandomAffine(
            0.3, (0.002, 0.04), (0.82, 1.17, 0.84, 1.15), 12, p=1
        )
        self.tones = torch.nn.Sequential(
            augmentation.RandomGaussianBlur((3, 3), (0.3, 0.8), p=0.2),
            augmentation.RandomContrast((0.74, 1.49), p=1),
            augmentation.RandomBrightness((0.9, 1.05), p=0.4),
            augmentation.RandomGaussianNoise(std=0.03, p=0.15),
        )
        self.register_buffer("cross", torch.tensor([[0.0, 1, 0], [1, 1, 1], [0, 1, 0]]))

    def forward(self, padded):
        device, (count, _, _, width) = self.cross.device, padded.shape
        size = HEIGHT, width * HEIGHT // STORED_HEIGHT
        grey = geometry.resize(padded.to(device, non_blocking=True).float(), size)
        low, high = (extreme.view(-1, 1, 1, 1) for extreme in grey.flatten(1).aminmax(dim=1))
        ink = (high - grey) / (high - low).clamp(min=1)
        matrices = self.affine.compute_transformation(
            ink, self.affine.forward_parameters(ink.shape), self.affine.flags
        )
        pixels = geometry.create_meshgrid(*size, False, device).expand(count, -1, -1, -1)
        knots = 2.6 * (torch.rand(count, 2, 2, size[1] // 16 + 2, device=device) - 0.5)
        moves = geometry.resize(knots, size).permute(0, 2, 3, 1)
        ink = geometry.remap(ink, *(geometry.transform_points(matrices, pixels) + moves).unbind(3))
        for part, change in zip(ink[: count // 2].chunk(2), _STROKES, strict=False):
            share = torch.rand(len(part), 1, 1, 1, device=device) / 2
            part.lerp_(change(part, self.cross), share)
        return self.tones(ink).clamp(0, 1)


_STROKES = morphology.dilation, morphology.erosion


def race(samples, device, synchronise=lambda: None, rounds=15):
    images = []
    for sample in samples:
        image = Image.open(sample.image).convert("L")
        width = image.width * STORED_HEIGHT // image.height
        images.append(np.asarray(image.resize((width, STORED_HEIGHT))))
    texts = [sample.text for sample in samples]
    widest = max(image.shape[1] for image in images)
    rows = [np.pad(i, ((0, 0), (0, widest - i.shape[1])), constant_values=255) for i in images]
    padded, lines = (
        torch.from_numpy(np.stack(rows))[:, None],
        collate_lines(zip(images, texts, strict=True)),
    )
    if str(device) != "cpu" and torch.cuda.is_available():  # A DataLoader would pin both.
        padded, lines = padded.pin_memory(), lines._replace(pixels=lines.pixels.pin_memory())
    ours, theirs = AugmentLines(set("".join(texts))).to(device), WithKornia().to(device)
    return Race(
        {
            "hwrc": lambda: (ours(lines), synchronise()),
            "Kornia": lambda: (theirs(padded), synchronise()),
        },
        rounds,
    )


def main(table, device="cpu"):
    torch.set_num_threads(1)
    synchronise = torch.cuda.synchronize if device != "cpu" else lambda: None
    found = race(load_samples(table)[:BATCH], device, synchronise)
    times = ", ".join(f"{name} {1e3 * found.seconds(name):.1f} ms" for name in ("hwrc", "Kornia"))
    print(f"{BATCH} lines on {device}: {times}; {found.ratio_with_range('Kornia', 'hwrc')}")


if __name__ == "__main__":
    main(*sys.argv[1:])
