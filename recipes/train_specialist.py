"""Trains one of the bundled specialists from the general model. The same command resumes.

DATA is the output of make_data.py. The model goes to OUTPUT/NAME.safetensors. Compare it with the
one before, page by page, before you bundle it: recipes/README.md has the command.
"""

import argparse
import dataclasses
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from corpus.labels import ALPHABET
from corpus.letters import transcribed_pages

from hwrc._datasets import load_samples
from hwrc._datasets.sample import Sample
from hwrc._model.locations import MODEL_FILE, model_path
from hwrc._runtime.checks import describe
from hwrc._training.config import TrainingConfig, train
from hwrc._training.loop.trainer import CHECKPOINT_FILE
from hwrc._training.recogniser.transcripts import with_pages_aligned
from hwrc.nn._weights import load_model, save_model

LETTERS = "letters"  # This source is aligned anew for each round, and has no table.
_MOST_WEIGHT_A_HAND = 6000  # Characters. The field books say the same few things over and over.


class Specialist(NamedTuple):
    mix: dict[str, float]  # An epoch draws so many thousand characters from each source.
    valid: str
    rounds: tuple[float, ...]  # These are minutes on one core. Each round goes on from the last.
    learning_rate: float
    augment: float
    general_share: float


SPECIALISTS = {
    "kurrent": Specialist(
        {"german-archives": 500, "generated-kurrent": 220, "blanks": 0.4},
        "german-archives",
        (36,),
        0.0015,
        1.2,
        0.15,
    ),
    "old-english": Specialist(
        {
            LETTERS: 300,
            "hooker": 130,
            "generated-old-english": 170,
            "iam-lines": 70,
            "archives": 80,
            "marked": 60,
            "generated": 50,
            "blanks": 0.4,
        },
        LETTERS,
        (5, 30),
        0.001,
        1.3,
        0.25,
    ),
}


def drawn(samples: Sequence[Sample], thousands: float) -> list[Sample]:
    scale = 1000 * thousands / sum(sample.draws * (len(sample.text) + 1) for sample in samples)
    return [dataclasses.replace(sample, draws=scale * sample.draws) for sample in samples]


def aligned(pages: list[Sample], model: Path | None, threads: int | None) -> list[Sample]:
    """A hand's weight goes with the square root of what it wrote, up to a limit."""
    lines = [
        s for s in with_pages_aligned(pages, model, threads, print) if ALPHABET.issuperset(s.text)
    ]
    written: Counter[str | None] = Counter()
    for line in lines:
        written[line.writer] += len(line.text) + 1
    draws = {
        hand: min(max(n, 500), _MOST_WEIGHT_A_HAND) ** 0.5 / max(n, 500)
        for hand, n in written.items()
    }
    return [dataclasses.replace(line, draws=draws[line.writer]) for line in lines]


def main(options: argparse.Namespace) -> None:
    specialist, tables, model = SPECIALISTS[options.name], options.data / "tables", options.start
    # An earlier specialist aligns the letters well enough, and needs no first round for that.
    rounds = specialist.rounds[-1:] if options.start else specialist.rounds
    for number, minutes in enumerate(rounds, 1):
        data: list[Sample] = []
        for source, thousands in specialist.mix.items():
            if source == LETTERS:
                pages = list(transcribed_pages(options.data / "clones", options.letters))
                data += drawn(aligned(pages, model, options.threads), thousands)
            else:
                data += drawn(load_samples(tables / f"train/{source}.tsv"), thousands)
        if specialist.valid == LETTERS and options.valid_letters:
            valid = aligned(load_samples(options.valid_letters), model, options.threads)
        else:
            valid = load_samples(
                tables / f"valid/{specialist.valid.replace(LETTERS, 'hooker')}.tsv"
            )
        folder = options.output / ("" if number == len(rounds) else f"round-{number}")
        settings = {
            "minutes": minutes * options.time,
            "batch_size": 64,
            "learning_rate": specialist.learning_rate,
            "augment": specialist.augment,
            "seed": number - 1 + options.seed,
        }
        config = TrainingConfig(data, folder, valid, start=model or "bundled", empty_labels=True)
        train(dataclasses.replace(config, threads=options.threads, settings=settings))
        model = folder
    finish(options.output, options.output / f"{options.name}.safetensors", specialist.general_share)


def finish(run: Path, path: Path, general_share: float) -> None:
    """The last weights, with a share of the general model's, read unseen hands best."""
    spec, network = load_model(run / MODEL_FILE)[0], load_model(run / CHECKPOINT_FILE)[1]
    general = load_model(model_path(None))[1].state_dict()
    for name, tensor in network.state_dict().items():
        if tensor.is_floating_point():
            tensor.lerp_(general[name], general_share)
    save_model(path, spec, network.half())


def parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=list(SPECIALISTS))
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("output", type=Path, metavar="OUTPUT")
    parser.add_argument("--letters", type=Path, help="more English pages, with NAME.gt.txt")
    parser.add_argument("--valid-letters", type=Path, help="such pages to validate on")
    parser.add_argument("--from", dest="start", type=Path, help="a specialist to go on from")
    parser.add_argument("--time", type=float, default=1, help="multiplies each round's minutes")
    parser.add_argument("--seed", type=int, default=0, help="give a new one when going on")
    parser.add_argument("--threads", type=int)
    return parser.parse_args(arguments)


if __name__ == "__main__":
    try:
        main(parse(sys.argv[1:]))
    except (ValueError, OSError) as error:
        sys.exit(describe(error))
