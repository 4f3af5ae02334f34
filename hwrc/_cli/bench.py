import importlib.util
import tempfile
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

import click

from hwrc import _core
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
from hwrc._datasets import load_samples, page_layouts
from hwrc._datasets.sample import Fault
from hwrc._files.atomic import write_atomically
from hwrc._files.folders import resolved, walk
from hwrc._files.text import read_text
from hwrc._images.pictures import Picture
from hwrc._jobs.bench.contenders import OURS, our_pipelines, torch_pipelines
from hwrc._jobs.bench.pipelines import Image, lines_of
from hwrc._jobs.bench.race import Schedule, chart, race
from hwrc._jobs.destinations.protection import Protection
from hwrc._jobs.reading import find_images
from hwrc._reading.engine import open_engine
from hwrc._runtime.checks import naming
from hwrc._runtime.extras import optional_module, require_extra
from hwrc._runtime.threads import worker_count
from hwrc._runtime.timers import STAGES
from hwrc._segmentation.regions import Level, plain_line

_COLUMNS = 100
_IMAGES, _PAGES, _ROUNDS = 200, 20, 3
_Item = TypeVar("_Item")


@click.command("bench")
@click.argument("inputs", metavar="FILE_OR_FOLDER...", nargs=-1, required=True, type=options.PATH)
@options.level
@click.option(
    "--limit", type=click.IntRange(1), help=f"Images to use. Default: {_IMAGES}, or {_PAGES} pages."
)
@click.option("--rounds", type=click.IntRange(1), help="Default: until the savings are sure.")
@click.option(
    "--seconds",
    type=click.FloatRange(0),
    default=30,
    show_default=True,
    help=f"Without --rounds, the most time for the rounds after the first {_ROUNDS}.",
)
@click.option("--threads", type=click.IntRange(1), help="Time whole batches on so many threads.")
@click.option(
    "--chart", "chart_path", type=options.PATH, help="Draw the stages into this PNG file."
)
@options.overwrite
@options.as_json
@options.model
@options.device
def command(
    inputs: tuple[Path, ...],
    level: Level,
    limit: int | None,
    rounds: int | None,
    seconds: float,
    threads: int | None,
    chart_path: Path | None,
    overwrite: bool,
    as_json: bool,
    model: Path | None,
    device: str,
) -> None:
    """Time reading JPEG files from their coefficients against decompressing them.

    A TSV or CSV of labels, NAME.gt.txt beside NAME.jpg, or ALTO or PAGE files add the CER.
    """
    failures = Failures()
    with wrong_call():
        require_extra("jpeg", "hwrc bench")
        open_engine(model, device)
        if chart_path:
            optional_module("matplotlib", "train", "--chart")
        labelled = list(_labelled(inputs, failures))
        if chart_path:
            Protection([*inputs, *(path for path, _ in labelled)], overwrite).check(chart_path)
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

    batched = threads is not None or device != "cpu"
    count = worker_count(threads) if batched else 1
    schedule = Schedule(rounds or _ROUNDS, 0 if rounds else seconds, count, batched)
    with tempfile.TemporaryDirectory() as folder, progress("timing", 100) as update:
        pipelines = our_pipelines(model, device)
        if batched:
            complain("pipeline 1 is left out: the paper's network is timed one image at a time")
        elif all(map(importlib.util.find_spec, ("torch", "onnx", "safetensors"))):
            pipelines = torch_pipelines(model, device, images[0], Path(folder)) + pipelines
        else:
            complain("pipeline 1 is left out: the paper's network needs hwrc's extra 'train'")
        pipelines.sort(key=lambda pipeline: pipeline.name[0])
        report = race(pipelines, images, schedule, lambda share: update(100 * share))

    rows = report["pipelines"]
    if as_json:
        emit_json({"images": len(images), "threads": count, "isa": _core.active_isa()} | report)
    else:
        how = (
            f"whole batches on {count} threads, over which the stages are summed"
            if batched
            else "one thread"
        )
        title = f"Milliseconds for each of {len(images)} images, {how}"
        _print_table(f"{title}, median of {report['rounds']} rounds", rows)
        emit(f"{textwrap.fill(report['verdict'], _COLUMNS)}\n".encode())
    if chart_path:
        write_atomically(chart_path, chart(rows))
    failures.exit()


def _spread(items: list[_Item], most: int) -> list[_Item]:
    return items[:: -(-len(items) // most) or 1]


def _print_table(title: str, rows: list[dict[str, Any]]) -> None:
    ours = next(row["total_ms"] for row in rows if row["pipeline"] == OURS)
    # Entropy decoding and the inverse DCT are one column, so that the table fits 100 characters.
    headings = ["pipeline", "JPEG", *(stage.split()[0] for stage in STAGES[2:]), "total", "x ours"]
    cells = []
    for row in rows:
        entropy, inverse, *others = row["stages_ms"].values()
        times = [entropy + inverse, *others, row["total_ms"], row["total_ms"] / ours]
        cells.append(
            [row["pipeline"], *times, row["peak_mb"] and round(row["peak_mb"]), row["cer"]]
        )
    emit_table(title, [*headings, "MB", "CER"], cells, _COLUMNS)


def _labelled(inputs: tuple[Path, ...], failures: Failures) -> Iterator[tuple[Path, str | None]]:
    transcribed = _transcriptions(inputs)
    for path in find_images(inputs, failures.add, complain):
        if path.suffix.lower() in (".tsv", ".csv"):
            yield from ((sample.image, sample.text) for sample in load_samples(path, name_fault))
        elif path in inputs or path.suffix.lower().startswith((".jpg", ".jpe", ".jfif")):
            truth = path.with_suffix(".gt.txt")
            yield (
                path,
                read_text(truth).strip() if truth.exists() else transcribed.get(resolved(path)),
            )
        else:
            complain(f"{path}: skipped: only JPEG files have coefficients to read")


def _transcriptions(inputs: tuple[Path, ...]) -> dict[Path, str]:
    """The texts of the ALTO and PAGE files in the folders, or beside the files, by their images."""
    files = [file for path in inputs if path.is_dir() for file in walk(path, lambda _: None)]
    files += [
        xml for path in inputs if path.is_file() and (xml := path.with_suffix(".xml")).exists()
    ]
    texts = {}
    for layout in page_layouts(files):
        if isinstance(layout, Fault):
            name_fault(layout)
        elif lines := [line.text for line in layout.lines if line.text]:
            texts[resolved(layout.image())] = "\n".join(lines)
    return texts


def _load(path: Path, truth: str | None, level: Level) -> Image:
    data = path.read_bytes()
    with naming(path):
        _core.JpegFile(data).decode(1)
        picture = Picture.from_jpeg(data)
        if level == "auto":
            level = (
                "line" if plain_line(picture) or len(lines_of(picture, level)[1]) < 2 else "page"
            )
    return Image(
        str(path), data, level, truth, (picture.width, picture.height), picture.orientation
    )
