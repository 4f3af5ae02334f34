import importlib.util
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

import click

from hwrc import _core
from hwrc._bench.contenders import OURS, our_pipelines, torch_pipelines
from hwrc._bench.pipelines import STAGES, Image, lines_of
from hwrc._bench.race import chart, race, verdict
from hwrc._checks import naming
from hwrc._cli import options
from hwrc._cli.console import (
    Failures,
    complain,
    emit,
    emit_json,
    emit_table,
    name_fault,
    progress,
    wrong_call,
)
from hwrc._datasets import load_samples
from hwrc._extras import optional_module
from hwrc._files.atomic import write_atomically
from hwrc._files.text import read_text
from hwrc._images.pictures import Picture
from hwrc._jobs.archive import find_images
from hwrc._reading.engine import open_engine
from hwrc._segmentation.regions import Level, plain_line

_IMAGES, _PAGES = 200, 20
_Item = TypeVar("_Item")


@click.command("bench")
@click.argument("inputs", metavar="FILE_OR_FOLDER...", nargs=-1, required=True, type=options.PATH)
@options.level
@click.option(
    "--limit", type=click.IntRange(1), help=f"Images to use. Default: {_IMAGES}, or {_PAGES} pages."
)
@click.option("--rounds", type=click.IntRange(1), default=3, show_default=True)
@click.option(
    "--chart", "chart_path", type=options.PATH, help="Draw the stages into this PNG file."
)
@options.as_json
@options.model
@options.device
def command(
    inputs: tuple[Path, ...],
    level: Level,
    limit: int | None,
    rounds: int,
    chart_path: Path | None,
    as_json: bool,
    model: Path | None,
    device: str,
) -> None:
    """Time reading JPEG files from their coefficients against decompressing them.

    A TSV or CSV of labels, or NAME.gt.txt beside NAME.jpg, adds the CER.
    """
    failures = Failures()
    with wrong_call():
        open_engine(model, device)
        if chart_path:
            optional_module("matplotlib", "train", "--chart")
        labelled = list(_labelled(inputs, failures))
    images = []
    for path, truth in _spread(labelled, limit or _IMAGES):
        try:
            images.append(_load(path, truth, level))
        except (ValueError, OSError) as error:
            failures.add(error)
    if not images:
        raise ValueError("there is no JPEG file to time")
    if limit is None and 2 * sum(image.level == "page" for image in images) > len(images):
        images = _spread(images, _PAGES)

    with tempfile.TemporaryDirectory() as folder, progress("timing", 100) as update:
        pipelines = our_pipelines(model, device)
        if all(map(importlib.util.find_spec, ("torch", "onnx", "safetensors"))):
            pipelines = torch_pipelines(model, device, images[0], Path(folder)) + pipelines
        else:
            complain("pipeline 1 is left out: the paper's network needs hwrc's extra 'train'")
        pipelines.sort(key=lambda pipeline: pipeline.name[0])
        rows = race(pipelines, images, rounds, lambda share: update(100 * share))

    ours = next(row["total_ms"] for row in rows if row["pipeline"] == OURS)
    if as_json:
        facts = {"images": len(images), "rounds": rounds, "isa": _core.active_isa()}
        emit_json(facts | {"pipelines": rows, "verdict": verdict(rows)})
    else:
        emit_table(
            f"Milliseconds for each of {len(images)} images, one thread, median of {rounds} rounds",
            ["pipeline", *STAGES, "to canvas", "total", "spread", "x ours", "peak MB", "CER"],
            (
                [
                    row["pipeline"],
                    *row["stages_ms"].values(),
                    *(row[key] for key in ("to_canvas_ms", "total_ms", "spread_ms")),
                    *(row["total_ms"] / ours, row["peak_mb"] and round(row["peak_mb"]), row["cer"]),
                ]
                for row in rows
            ),
        )
        emit(f"{verdict(rows)}\n".encode())
    if chart_path:
        write_atomically(chart_path, chart(rows))
    failures.exit()


def _spread(items: list[_Item], most: int) -> list[_Item]:
    return items[:: -(-len(items) // most) or 1]


def _labelled(inputs: tuple[Path, ...], failures: Failures) -> Iterator[tuple[Path, str | None]]:
    for path in find_images(inputs, failures.add):
        if path.suffix.lower() in (".tsv", ".csv"):
            yield from ((sample.image, sample.text) for sample in load_samples(path, name_fault))
        elif path in inputs or path.suffix.lower().startswith((".jpg", ".jpe", ".jfif")):
            truth = path.with_suffix(".gt.txt")
            yield path, read_text(truth).strip() if truth.exists() else None


def _load(path: Path, truth: str | None, level: Level) -> Image:
    data = path.read_bytes()
    with naming(path):
        _core.JpegFile(data).decode(1)
        if level == "auto":
            picture = Picture.from_jpeg(data)
            level = (
                "line" if plain_line(picture) or len(lines_of(picture, level)[1]) < 2 else "page"
            )
    return Image(data, level, truth)
