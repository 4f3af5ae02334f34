"""Averages the weights of runs that continue one another.

    python tools/average.py RUN RUN... -o FOLDER

Such runs end on different sides of one basin of the loss, and their mean generalises better.
"""

import argparse
from pathlib import Path

import torch

from hwrc._model.locations import MODEL_FILE, model_path
from hwrc.nn._weights import load_model, save_model


def average(runs: list[Path], folder: Path) -> None:
    specs, networks = zip(*(load_model(model_path(run)) for run in runs), strict=True)
    for run, spec in zip(runs, specs, strict=True):
        if spec != specs[0]:
            raise ValueError(f"{run}: its alphabet or network is not that of {runs[0]}")
    states = [network.state_dict() for network in networks]
    for name, tensor in states[0].items():
        if tensor.is_floating_point():
            tensor.copy_(torch.stack([state[name] for state in states]).mean(0))
    folder.mkdir(parents=True, exist_ok=True)
    save_model(folder / MODEL_FILE, specs[0], networks[0])


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("runs", nargs="+", type=Path)
    parser.add_argument("-o", "--output", required=True, type=Path)
    arguments = parser.parse_args()
    average(arguments.runs, arguments.output)
