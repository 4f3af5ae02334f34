"""Trains a plain torch model on hwrc's preprocessing, and decodes it with a lexicon.

python train_crnn.py LABELS.tsv [EPOCHS] [DEVICE]
"""

import csv
import sys
from pathlib import Path

import torch
from torch import nn
from torch.utils.data import DataLoader

import hwrc
from hwrc.nn import AugmentLines, collate_lines


class Crnn(nn.Module):
    def __init__(self, classes: int) -> None:
        super().__init__()
        self.features = nn.Sequential(nn.Conv2d(16, 32, 3, 1, 1), nn.BatchNorm2d(32), nn.ReLU())
        self.lstm = nn.LSTM(32 * 8, 64, bidirectional=True)
        self.head = nn.Linear(128, classes)

    def forward(self, planes: torch.Tensor) -> torch.Tensor:
        frames = self.features(planes).flatten(1, 2).permute(2, 0, 1)
        return self.head(self.lstm(frames)[0]).log_softmax(2)


def main(table: str, epochs: str = "30", device: str = "cpu") -> list[str]:
    with open(table, encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    samples = [(Path(table).parent / row["file"], row["text"]) for row in rows]
    text = " ".join(row["text"] for row in rows)
    alphabet = sorted(set(text))
    loader = DataLoader(samples, 16, True, collate_fn=collate_lines, pin_memory=device == "cuda")
    augment, model = AugmentLines(alphabet).to(device), Crnn(len(alphabet) + 1).to(device)
    optimiser = torch.optim.AdamW(model.parameters(), 5e-3)
    for epoch in range(int(epochs)):
        for batch in loader:
            planes, lengths, targets, target_lengths = augment(batch)
            loss = nn.functional.ctc_loss(model(planes), targets, lengths, target_lengths)
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
        print(f"epoch {epoch + 1}: loss {loss.item():.3f}")

    planes, lengths, *_ = augment.eval()(collate_lines(samples[:16]))
    decoder = hwrc.Decoder(alphabet, lexicon=text.split())
    with torch.no_grad():
        return decoder.decode(model.eval()(planes), lengths, layout="TBC")


if __name__ == "__main__":
    print(*main(*sys.argv[1:]), sep="\n")
