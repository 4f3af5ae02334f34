"""The papers' networks as published. Each takes [B, 1, 32, W] and gives logits [B, T, classes]."""

import torch
from torch import Tensor, nn


def _stage(
    inputs: int, outputs: int, kernel: int, pool: tuple[int, int] | None, norm: bool = False
) -> list[nn.Module]:
    return [
        nn.Conv2d(inputs, outputs, kernel, padding=(kernel - 1) // 2),
        *([nn.BatchNorm2d(outputs)] if norm else []),
        nn.ReLU(inplace=True),
        *([nn.MaxPool2d(pool)] if pool else []),
    ]


class _Recogniser(nn.Module):
    def __init__(self, stages: list[nn.Module], features: int, layers: int, classes: int) -> None:
        super().__init__()
        self.convolutions = nn.Sequential(*stages)
        self.recurrent = nn.LSTM(features, 256, layers, bidirectional=True)
        self.head = nn.Linear(512, classes)
        for stage in stages:
            if isinstance(stage, nn.Conv2d):
                nn.init.kaiming_normal_(stage.weight)

    def forward(self, images: Tensor) -> Tensor:
        # The papers' grey-level normalisation: each image to mean 0 and deviation 1.
        centred = images - images.mean((1, 2, 3), keepdim=True)
        images = centred / (centred.square().mean((1, 2, 3), keepdim=True) + 1e-8).sqrt()
        maps = self.convolutions(images.contiguous(memory_format=torch.channels_last))
        logits: Tensor = self.head(self.recurrent(maps.squeeze(2).permute(2, 0, 1))[0])
        return logits.transpose(0, 1)


class HWRCNet(_Recogniser):
    """Rajesh, Gupta, Raj, Javed and Dubey: five convolutions and a BiLSTM. 32 frames a word."""

    def __init__(self, classes: int) -> None:
        stages = [
            *_stage(1, 32, 5, (2, 2)),
            *_stage(32, 64, 5, (2, 2)),
            *_stage(64, 128, 3, (2, 1), norm=True),
            *_stage(128, 128, 3, (2, 1)),
            *_stage(128, 256, 3, (2, 1)),
        ]
        super().__init__(stages, 256, 1, classes)


class CRNN(_Recogniser):
    """Dodda et al.: seven convolutions and two BiLSTMs. 31 frames a word."""

    def __init__(self, classes: int) -> None:
        stages = [
            *_stage(1, 64, 3, (2, 2)),
            *_stage(64, 128, 3, (2, 2)),
            *_stage(128, 256, 3, None),
            *_stage(256, 256, 3, (2, 1)),
            *_stage(256, 512, 3, None, norm=True),
            *_stage(512, 512, 3, (2, 1), norm=True),
            *_stage(512, 512, 2, None),
        ]
        super().__init__(stages, 512, 2, classes)
