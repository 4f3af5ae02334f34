"""Runs pipelines in turns, so that they share whatever else the machine is doing."""

import io
import multiprocessing
import re
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from hwrc._bench.contenders import FULL, OURS, SCALED
from hwrc._bench.pipelines import STAGES, Image, Pipeline, Stopwatch
from hwrc._reading.metrics import measure

_TURN = 16  # Images. Enough for a pipeline to have its weights in the cache, as it would alone.
_BEFORE_NETWORK = STAGES.index("network")


def race(
    pipelines: Sequence[Pipeline],
    images: Sequence[Image],
    rounds: int,
    update: Callable[[float], None],
) -> list[dict[str, Any]]:
    """Milliseconds for each image: the medians over the rounds, after a turn to warm up."""
    runs = [pipeline.start() for pipeline in pipelines]
    for run in runs:
        for image in images[:3]:
            run(image, Stopwatch())
    watches = [[Stopwatch() for _ in range(rounds)] for _ in runs]
    texts: list[list[str]] = [[] for _ in runs]
    for round_ in range(rounds):
        for at in range(0, len(images), _TURN):
            for run, watch, read in zip(runs, watches, texts, strict=True):
                read += [run(image, watch[round_]) for image in images[at : at + _TURN]]
            update((round_ + at / len(images)) / rounds)

    rows = []
    for pipeline, watch, read in zip(pipelines, watches, texts, strict=True):
        times = (
            np.array([[w.seconds[stage] for stage in STAGES] for w in watch]) * 1000 / len(images)
        )
        totals = times.sum(axis=1)
        pairs = [
            (i.truth, text) for i, text in zip(images, read, strict=False) if i.truth is not None
        ]
        rows.append(
            {
                "pipeline": pipeline.name,
                "stages_ms": dict(zip(STAGES, np.median(times, axis=0).tolist(), strict=True)),
                "to_canvas_ms": float(np.median(times[:, :_BEFORE_NETWORK].sum(axis=1))),
                "total_ms": float(np.median(totals)),
                "spread_ms": float(np.ptp(totals)),
                "peak_mb": _peak_memory(pipeline, max(images, key=lambda image: len(image.data))),
                "cer": measure(pairs)["cer"] if pairs and not pipeline.papers else None,
            }
        )
    return rows


def _peak_memory(pipeline: Pipeline, image: Image) -> float | None:
    """Of a new process that loads only what this pipeline needs. Windows does not say."""
    if sys.platform == "win32":
        return None
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_run_alone, pipeline, image).result()


def _run_alone(pipeline: Pipeline, image: Image) -> float:
    import resource

    pipeline.start()(image, Stopwatch())
    status = Path("/proc/self/status")  # Linux's getrusage would include the parent's peak.
    if found := status.exists() and re.search(r"VmHWM:\s*(\d+)", status.read_text()):
        return int(found[1]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def verdict(rows: list[dict[str, Any]]) -> str:
    """What staying compressed saves, in a sentence."""
    named = {row["pipeline"]: row for row in rows}
    ours, parts = named[OURS], []
    for name, rival in ((FULL, "decompressing"), (SCALED, "libjpeg-turbo's scaled decode")):
        saved = round(100 * (1 - ours["total_ms"] / named[name]["total_ms"]))
        part = f"{'saves' if saved > 0 else 'adds'} {abs(saved)}% of the time against {rival}"
        if saved == 0:
            part = f"makes no difference to the time against {rival}"
        if ours["cer"] is not None:
            part += f" (CER {ours['cer'] - named[name]['cer']:+.2f})"
        parts.append(part)
    unknown = "" if ours["cer"] is not None else "; without labels, the change in CER is not known"
    return f"On these files, staying compressed {', and '.join(parts)}{unknown}."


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
    figure.savefig(file, format="png")
    return file.getvalue()
