"""Averages the weights of runs that continue one another.

    python recipes/average.py RUN RUN... -o FOLDER [--valid DATA... | --finder]

Such runs end on different sides of one basin of the loss, and their mean generalises better. Give
them in the order of their training. A character that was added on the way is averaged over the runs
that have it. The mean keeps the last run's calibration, unless --valid gives data to fit its own.
A run that is named twice counts twice.
"""

import argparse
import dataclasses
import math
from collections.abc import Sequence
from pathlib import Path

import torch
from outputs import network_outputs

from hwrc._datasets import load_samples
from hwrc._datasets.sample import Sample
from hwrc._model.calibration import DEFAULT_CALIBRATION
from hwrc._model.locations import FINDER_FILE, MODEL_FILE, model_path
from hwrc._training.recogniser.calibration import MOST_CHARACTERS, Scored, fit_calibration
from hwrc.nn._weights import load_finder, load_model, save_model


def mean_of(networks: Sequence[torch.nn.Module]) -> torch.nn.Module:
    """Returns the last network, which is given the mean weights."""
    states = [network.state_dict() for network in networks]
    for name, tensor in states[-1].items():
        if tensor.is_floating_point():
            rows = torch.nn.utils.rnn.pad_sequence([s[name] for s in states], True, math.nan)
            tensor.copy_(rows.nanmean(0))
    return networks[-1]


def average(runs: list[Path], folder: Path, valid: list[Sample]) -> None:
    specs, networks = zip(*(load_model(model_path(run)) for run in runs), strict=True)
    last = specs[-1]
    for run, spec in zip(runs, specs, strict=True):
        alphabet = last.alphabet[: len(spec.alphabet)]
        if spec != dataclasses.replace(last, alphabet=alphabet, calibration=spec.calibration):
            raise ValueError(f"{run}: {runs[-1]} does not continue its alphabet and its network")
    path = folder / MODEL_FILE
    save_model(path, last, network := mean_of(networks))
    if valid:
        samples = valid[:: math.ceil(sum(len(sample.text) for sample in valid) / MOST_CHARACTERS)]
        outputs = zip(samples, network_outputs(samples, path)[1], strict=True)
        scored = [Scored(sample.text, scores) for sample, scores in outputs if len(scores)]
        fitted = fit_calibration(scored, last.alphabet, last.calibration or DEFAULT_CALIBRATION)
        save_model(path, dataclasses.replace(last, calibration=fitted), network)


def average_finders(runs: list[Path], folder: Path) -> None:
    specs, networks = zip(*(load_finder(model_path(run, FINDER_FILE)) for run in runs), strict=True)
    for run, spec in zip(runs, specs, strict=True):
        if spec != specs[-1]:
            raise ValueError(f"{run}: {runs[-1]} does not continue its network")
    save_model(folder / FINDER_FILE, specs[-1], mean_of(networks))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="+", type=Path)
    parser.add_argument("-o", "--output", required=True, type=Path)
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("--valid", nargs="+", default=[], metavar="DATA")
    kind.add_argument("--finder", action="store_true", help="the runs are the line finder's")
    arguments = parser.parse_args()
    if arguments.finder:
        average_finders(arguments.runs, arguments.output)
    else:
        valid = [sample for data in arguments.valid for sample in load_samples(data)]
        average(arguments.runs, arguments.output, valid)
