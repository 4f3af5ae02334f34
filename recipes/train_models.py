"""Trains the large model, and distils the fast ones from it. The same command resumes.

PACKED is what make_data.py writes. Each stage of stages.py runs in OUTPUT/STAGE, and ends in
OUTPUT/STAGE.safetensors. They share --minutes of training. Loading the data and finishing each
model come on top. A stage that is left out is replaced by the general model as a start, and by
nothing as a teacher, which suits a machine with no GPU. One stage alone also runs under torchrun.
"""

import argparse
import contextlib
import dataclasses
import os
import sys
from collections.abc import Collection
from pathlib import Path

from corpus.rows import SHARES
from stages import STAGES, Stage
from synthesis.materials import MATERIALS_FILE
from synthesis.workers import Workers

from hwrc._cli.console import complain, name_fault
from hwrc._datasets import load_samples, packed
from hwrc._datasets.sample import Sample
from hwrc._model.locations import GENERAL, MODEL_FILE, model_path
from hwrc._runtime.checks import describe
from hwrc._runtime.threads import worker_count
from hwrc._training.recipe import PRESETS, recipe_for

GPU_DRAWS = 6  # A GPU's epoch is so many times as long, so that validating is a small part of it.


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
    parser.add_argument("--only", nargs="+", choices=list(STAGES), default=list(STAGES))
    parser.add_argument("--from", dest="start", help="the first stage's start")
    parser.add_argument(
        "--more",
        nargs="*",
        type=factor_of,
        default=[],
        metavar="SOURCE=FACTOR",
        help="sources to draw so many times as often",
    )
    parser.add_argument("--fresh", type=int, default=28_000, help="new lines for each epoch")
    parser.add_argument("--batch-size", type=int)
    parser.add_argument("--learning-rate", type=float)
    parser.add_argument("--seed", type=int, default=0, help="give a new one when going on")
    return parser.parse_args(arguments)


def sources_in(folder: Path, wanted: Collection[str]) -> dict[str, list[Sample]]:
    sources: dict[str, list[Sample]] = {}
    for shard in packed.shards_in(folder):
        if (source := shard.stem.rpartition("-")[0]) in wanted:
            sources.setdefault(source, []).extend(load_samples(shard, name_fault, packed_too=True))
    if not sources:
        raise ValueError(f"{folder}: it has none of {', '.join(wanted)}; make_data.py packs them")
    return sources


def mixed(stage: Stage, options: argparse.Namespace) -> tuple[list[Sample], dict[str, float]]:
    """Returns the stored samples, and the percentage of an epoch that is fresh from each source."""
    sources, more = sources_in(options.packed / "train", stage.mix), dict(options.more)
    if unknown := more.keys() - sources:
        raise ValueError(f"--more names {min(unknown)}, but the sources are {', '.join(sources)}")
    samples, fresh = [], {}
    for source, own in sources.items():
        share = stage.mix[source] * more.get(source, 1)
        share *= 1 if options.device == "cpu" else GPU_DRAWS
        if stage.fresh_share and source.startswith(("generated", "ondb")):
            fresh[source], share = stage.fresh_share * share, (1 - stage.fresh_share) * share
        factor = share / SHARES.get(source, 1)
        samples += [dataclasses.replace(sample, draws=factor * sample.draws) for sample in own]
    return samples, fresh


def model_of(name: str | None, output: Path) -> Path | None:
    """Returns the general model or a stage's, if that has run."""
    if name == GENERAL:
        return model_path(None)
    return path if name and (path := output / name / MODEL_FILE).exists() else None


def untrained(preset: str, path: Path) -> Path:
    """It has the general model's alphabet, which all the bundled models must share."""
    from hwrc.nn._weights import build_network, load_model, save_model

    if not path.exists():
        spec = load_model(model_path(None))[0]
        spec = dataclasses.replace(spec, architecture=PRESETS[preset].architecture)
        save_model(path, spec, build_network(spec))
    return path


def train(
    name: str, start: Path | None, minutes: float, options: argparse.Namespace, workers: Workers
) -> None:
    # The workers import this file too, and have no use for torch.
    from synthesis.fresh import FreshLines

    from hwrc._training.loop.trainer import CHECKPOINT_FILE
    from hwrc._training.recogniser.blending import save_blend
    from hwrc._training.run import Run

    stage, output, on_cpu = STAGES[name], options.output, options.device == "cpu"
    samples, shares = mixed(stage, options)
    valid = [s for own in sources_in(options.packed / "valid", stage.valid).values() for s in own]
    start = start or model_of(stage.start, output)
    if start is None:
        is_large = stage.preset == "large"
        start = untrained("large", output / "new.safetensors") if is_large else model_path(None)
    settings = {
        "minutes": minutes,
        "seed": options.seed,
        "augment": stage.augment,
        "batch_size": options.batch_size or (96 if on_cpu else 1024),
        "learning_rate": options.learning_rate or stage.learning_rate,
    }
    preset, teacher = PRESETS[stage.preset], model_of(stage.teacher, output)
    recipe = recipe_for(preset.recipe, False, settings)
    run = Run(recipe, start, output / name, options.device, None, complain)
    fresh = FreshLines(workers, shares, options.fresh, f"{name} {options.seed}", int(not on_cpu))
    run.train(
        run.recogniser((samples, valid), preset, empty_labels=True, teacher=teacher, fresh=fresh),
        lambda *_: None,
    )
    if run.is_leader:
        last, result = output / name / CHECKPOINT_FILE, output / f"{name}.safetensors"
        save_blend(result, last, start, stage.start_share, stage.score_scale)


def main(options: argparse.Namespace) -> None:
    processes = int(os.environ.get("LOCAL_WORLD_SIZE", 1))
    count = max(1, worker_count(None) // processes - 2)
    minutes = options.minutes / sum(STAGES[name].time for name in options.only)
    start = options.start and model_path(options.start)
    with contextlib.closing(Workers(options.packed / MATERIALS_FILE, count)) as workers:
        for name in options.only:
            train(name, start, minutes * STAGES[name].time, options, workers)
            start = None


if __name__ == "__main__":
    try:
        main(parse(sys.argv[1:]))
    except (ValueError, OSError) as error:
        sys.exit(describe(error))
