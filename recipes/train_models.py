"""Trains the large model, and then distils the fast one from it. The same command resumes.

PACKED is what make_data.py writes. The two runs go to OUTPUT/large and OUTPUT/fast, and share
--minutes of training three to one. Loading the data and finishing each model come on top. With
--only fast there is no teacher, unless OUTPUT/large has one, which suits a machine with no GPU.
With --only, it also runs under torchrun.
"""

import argparse
import contextlib
import dataclasses
import os
import sys
from pathlib import Path

from corpus.rows import SHARES
from synthesis.materials import MATERIALS_FILE
from synthesis.workers import Workers

from hwrc._cli.console import complain, name_fault
from hwrc._datasets import load_samples, packed
from hwrc._datasets.sample import Sample
from hwrc._model.locations import MODEL_FILE, model_path
from hwrc._runtime.checks import describe
from hwrc._runtime.threads import worker_count
from hwrc._training.recipe import PRESETS, recipe_for

TIME_SHARES = {"large": 0.75, "fast": 0.25}
FRESH_SHARE = 0.75  # This part of the two drawn sources is new in each epoch. The rest is stored.
GPU_DRAWS = 3  # A GPU's epoch is so many times as long, so that validating is a small part of it.
DRAWN = ("generated", "ondb")
# The unseen Kurrent is only reported on, and the others would take time and decide nothing.
NOT_VALIDATED = ("kurrent", "ondb", "diagram-words")


def factor_of(text: str) -> tuple[str, float]:
    source, _, factor = text.partition("=")
    return source, float(factor)


def parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("packed", type=Path, metavar="PACKED")
    parser.add_argument("output", type=Path, metavar="OUTPUT")
    parser.add_argument("--minutes", type=float, required=True)
    parser.add_argument("--device", default="cpu")
    parser.add_argument("--only", choices=list(TIME_SHARES))
    parser.add_argument("--large-from", help="an earlier large model to go on from")
    parser.add_argument("--fast-from", help="the fast model's start; by default the bundled one")
    parser.add_argument("--without", nargs="*", default=[], help="sources to leave out")
    parser.add_argument(
        "--more",
        nargs="*",
        type=factor_of,
        default=[],
        metavar="SOURCE=FACTOR",
        help="sources to draw so many times as often",
    )
    parser.add_argument("--fresh", type=int, default=14_000, help="new lines for each epoch")
    parser.add_argument("--batch-size", type=int)
    parser.add_argument("--learning-rate", type=float)
    parser.add_argument("--augment", type=float, help="its strength, as for hwrc train")
    parser.add_argument("--seed", type=int, default=0, help="give a new one when going on")
    return parser.parse_args(arguments)


def sources_in(folder: Path, without: list[str]) -> dict[str, list[Sample]]:
    sources: dict[str, list[Sample]] = {}
    for shard in packed.shards_in(folder):
        if (source := shard.stem.rpartition("-")[0]) not in without:
            sources.setdefault(source, []).extend(load_samples(shard, name_fault, packed_too=True))
    if not sources:
        raise ValueError(f"{folder}: it has no packed sets; recipes/make_data.py writes them")
    return sources


def train(stage: str, minutes: float, options: argparse.Namespace, workers: Workers) -> None:
    # The workers import this file too, and have no use for torch.
    from synthesis.fresh import FreshLines

    from hwrc._training.run import Run

    sources = sources_in(options.packed / "train", options.without)
    if unknown := [source for source, _ in options.more if source not in sources]:
        raise ValueError(f"--more names {unknown[0]}, but the sources are {', '.join(sources)}")
    on_cpu, more = options.device == "cpu", dict(options.more)
    factors = {name: more.get(name, 1) * (1 if on_cpu else GPU_DRAWS) for name in sources}
    shares = {name: FRESH_SHARE * factors[name] * SHARES[name] for name in DRAWN if name in sources}
    for source, factor in factors.items():
        factor *= 1 - FRESH_SHARE * (source in shares)
        sources[source] = [dataclasses.replace(s, draws=factor * s.draws) for s in sources[source]]
    valid = sources_in(options.packed / "valid", [*options.without, *NOT_VALIDATED])
    samples = (
        [s for part in sources.values() for s in part],
        [s for part in valid.values() for s in part],
    )

    large = options.output / "large" / MODEL_FILE
    if stage == "large":
        preset, teacher = PRESETS["large"], None
        start = model_path(options.large_from) if options.large_from else None
    else:
        preset, teacher = PRESETS["planes4"], large if large.exists() else None
        start = model_path(options.fast_from)
    settings = {
        "minutes": minutes,
        "seed": options.seed,
        "augment": options.augment,
        "batch_size": options.batch_size or (96 if on_cpu else None),
        # These runs are long, so they go on at a higher rate than fine-tuning's.
        "learning_rate": options.learning_rate or (0.0015 if start else None),
    }
    run = Run(
        recipe_for(preset.recipe, False, settings),
        start,
        options.output / stage,
        options.device,
        None,
        complain,
    )
    fresh = FreshLines(
        workers, shares, options.fresh, f"{stage} {options.seed}", 0 if on_cpu else 1
    )
    run.train(
        run.recogniser(samples, preset, empty_labels=True, teacher=teacher, fresh=fresh),
        lambda *_: None,
    )


def main(options: argparse.Namespace) -> None:
    processes = int(os.environ.get("LOCAL_WORLD_SIZE", 1))
    count = max(1, worker_count(None) // processes - 2)
    with contextlib.closing(Workers(options.packed / MATERIALS_FILE, count)) as workers:
        for stage, share in ({options.only: 1} if options.only else TIME_SHARES).items():
            train(stage, share * options.minutes, options, workers)


if __name__ == "__main__":
    try:
        main(parse(sys.argv[1:]))
    except (ValueError, OSError) as error:
        sys.exit(describe(error))
