"""Runs pipelines in turns, so that they share whatever else the machine is doing."""

import io
import multiprocessing
import re
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hwrc._evaluation.metrics import measure
from hwrc._formats.markup import SOFTWARE
from hwrc._jobs.bench.contenders import OURS, RIVALS
from hwrc._jobs.bench.pipelines import Image, Pipeline, decompress
from hwrc._jobs.bench.savings import CerChange, Saving, verdict
from hwrc._runtime.timers import STAGES, stage_seconds

_TURN = 16  # So many images let a pipeline have its weights in the cache, as it would alone.
_BEFORE_NETWORK = STAGES.index("network")


class Schedule(NamedTuple):
    rounds: int  # Every pipeline has so many.
    seconds: float  # For so long, ours and its rivals then get more while a saving is unsure.
    threads: int
    whole_batches: bool  # A round is then one call for all the images, and no file is timed alone.


class _Runner:
    """One pipeline, and what its rounds took."""

    def __init__(self, pipeline: Pipeline, images: Sequence[Image], schedule: Schedule) -> None:
        self.pipeline, self._read = pipeline, pipeline.start(schedule.threads)
        self._read(images if schedule.whole_batches else images[:3])
        self.texts: dict[str, str] = {}
        self.seconds: list[list[float]] = []  # [rounds, calls] by the clock.
        self.stages: list[np.ndarray] = []  # [rounds, stages], summed over the threads.

    def begin_round(self) -> None:
        self.seconds.append([])
        self.stages.append(np.zeros(len(STAGES)))

    def read(self, images: Sequence[Image]) -> None:
        before, start = stage_seconds(), time.perf_counter()
        texts = self._read(images)
        self.seconds[-1].append(time.perf_counter() - start)
        self.stages[-1] += np.subtract(stage_seconds(), before)
        self.texts.update(zip((image.name for image in images), texts, strict=True))

    def split_decompression(self, images: Sequence[Image]) -> None:
        """libjpeg-turbo has one call for both stages. At 1/8 scale it has almost no inverse DCT."""
        if self.pipeline.route in ("full", "scaled"):
            start = time.perf_counter()
            for image in images:
                decompress(image.data, 8)
            # Noise can make this part seem longer than the whole.
            part = min(time.perf_counter() - start, self.stages[-1][1])
            self.stages[-1][:2] += np.array([1, -1]) * part

    @property
    def totals(self) -> list[float]:
        return list(map(sum, self.seconds))

    def cer(self, images: Sequence[Image]) -> float | None:
        pairs = [(i.truth, self.texts[i.name]) for i in images if i.truth is not None]
        return measure(pairs)["cer"] if pairs and not self.pipeline.papers else None


def race(
    pipelines: Sequence[Pipeline],
    images: Sequence[Image],
    schedule: Schedule,
    update: Callable[[float], None],
) -> dict[str, Any]:
    """Times are milliseconds for each image: the medians over the rounds, after a warm-up."""
    runners = {pipeline.name: _Runner(pipeline, images, schedule) for pipeline in pipelines}
    ours, rivals = runners[OURS], {RIVALS[n]: runners[n] for n in RIVALS if n in runners}

    def savings() -> dict[str, Saving]:
        return {name: Saving.of(ours.totals, rival.totals) for name, rival in rivals.items()}

    for number in range(schedule.rounds):
        _run_round(list(runners.values()), images, schedule)
        update((number + 1) / (schedule.rounds + 1))
    deadline = time.monotonic() + schedule.seconds
    while time.monotonic() < deadline and not all(s.is_narrow for s in savings().values()):
        _run_round([ours, *rivals.values()], images, schedule)

    labelled = [image for image in images if image.truth is not None]
    truths, own = [i.truth or "" for i in labelled], [ours.texts[i.name] for i in labelled]
    changes = {
        name: CerChange.of(truths, own, [rival.texts[image.name] for image in labelled])
        for name, rival in (rivals if labelled else {}).items()
    }
    progressive = sum(image.is_progressive for image in images) / len(images)
    report = {
        "rounds": len(ours.totals),
        "pipelines": [_row(runner, images) for runner in runners.values()],
        "savings": [
            {"against": name, "percent": saving.percent, "interval": saving.interval}
            | {"cer_change": changes[name]._asdict() if changes else None}
            for name, saving in savings().items()
        ],
        "verdict": verdict(savings(), changes, progressive),
    }
    if not schedule.whole_batches:
        report["files"] = _files(list(runners.values()), images)
    return report


def _run_round(runners: list[_Runner], images: Sequence[Image], schedule: Schedule) -> None:
    # Whoever goes first brings the files into the cache for the others, so that changes each round.
    first = len(runners[0].seconds) % len(runners)
    runners = runners[first:] + runners[:first]
    for runner in runners:
        runner.begin_round()
    size = len(images) if schedule.whole_batches else _TURN
    for turn in (images[at : at + size] for at in range(0, len(images), size)):
        for runner in runners:
            for call in [turn] if schedule.whole_batches else ([image] for image in turn):
                runner.read(call)
            runner.split_decompression(turn)


def _row(runner: _Runner, images: Sequence[Image]) -> dict[str, Any]:
    stages, totals = (np.multiply(x, 1000 / len(images)) for x in (runner.stages, runner.totals))
    return {
        "pipeline": runner.pipeline.name,
        "stages_ms": dict(zip(STAGES, np.median(stages, axis=0).tolist(), strict=True)),
        "to_canvas_ms": float(np.median(stages[:, :_BEFORE_NETWORK].sum(axis=1))),
        "total_ms": float(np.median(totals)),
        "spread_ms": float(np.ptp(totals)),
        "images_a_second": 1000 / float(np.median(totals)),
        "peak_mb": _peak_memory(runner.pipeline, max(images, key=lambda image: len(image.data))),
        "cer": runner.cer(images),
    }


def _files(runners: list[_Runner], images: Sequence[Image]) -> list[dict[str, Any]]:
    medians = [1000 * np.median(runner.seconds, axis=0) for runner in runners]
    return [
        {
            "file": image.name,
            "level": image.level,
            "total_ms": {r.pipeline.name: own[at] for r, own in zip(runners, medians, strict=True)},
            "cer": {runner.pipeline.name: runner.cer([image]) for runner in runners},
        }
        for at, image in enumerate(images)
    ]


def _peak_memory(pipeline: Pipeline, image: Image) -> float | None:
    """The peak of a new process that loads only what this pipeline needs. Windows does not say."""
    if sys.platform == "win32":
        return None
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_run_alone, pipeline, image).result()


def _run_alone(pipeline: Pipeline, image: Image) -> float:
    import resource

    pipeline.start()([image])
    status = Path("/proc/self/status")  # Linux's getrusage would include the parent's peak.
    if found := status.exists() and re.search(r"VmHWM:\s*(\d+)", status.read_text()):
        return int(found[1]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def chart(rows: Sequence[dict[str, Any]]) -> bytes:
    """As PNG: all stages, and beside them those before the network."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 1.6 + 0.38 * len(rows)), layout="constrained")
    panels = {"From bytes to text": STAGES, "From bytes to the canvas": STAGES[:_BEFORE_NETWORK]}
    for axes, (title, stages) in zip(
        figure.subplots(1, 2, sharey=True), panels.items(), strict=True
    ):
        left = np.zeros(len(rows))
        for stage in stages:
            widths = [max(0, row["stages_ms"][stage]) for row in rows]
            bars = axes.barh([row["pipeline"] for row in rows], widths, left=left, label=stage)
            left += widths
        axes.bar_label(bars, [f"{total:.3g}" for total in left], padding=3)
        axes.set(title=title, xlabel="ms for each image", xlim=(0, 1.12 * left.max()))
    axes.invert_yaxis()
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    file = io.BytesIO()
    figure.savefig(file, format="png", metadata={"Software": SOFTWARE})
    return file.getvalue()
