"""Reads an archive on Ray Data. The inputs and the output folder must be on shared storage."""

import contextlib
import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from hwrc._extras import optional_module
from hwrc._jobs.archive import Mirror, read_files
from hwrc._reading.pipeline import Pipeline
from hwrc._segmentation.regions import Level

_FILES_PER_BLOCK = 16
_CORES_FOR_A_GPU = 4  # They decode the files and find the lines, to keep it fed.


class _Worker:
    """One to a core, or to a GPU. Paths and errors travel as JSON, which can hold any path."""

    def __init__(
        self, options: dict[str, Any], mirror: Mirror, level: Level, own_layout: bool, folder: str
    ) -> None:
        """`folder` is the one that the command was given in."""
        self.folder = folder
        with _as_in(folder):
            self.pipeline = Pipeline(**options)
        self.mirror, self.level, self.own_layout = mirror, level, own_layout

    def __call__(self, batch: dict[str, Any]) -> dict[str, list[str]]:
        files = (Path(json.loads(path)) for path in batch["item"])
        with _as_in(self.folder):
            results = read_files(self.pipeline, files, self.level, self.own_layout)
            return {"errors": [json.dumps(self.mirror.write(*result)) for result in results]}


def _as_in(folder: str) -> contextlib.AbstractContextManager[None]:
    """Relative paths then mean what they meant to the user, in messages and results too."""
    return contextlib.chdir(folder) if folder else contextlib.nullcontext()


def read_on_ray(
    files: Sequence[Path], options: dict[str, Any], mirror: Mirror, level: Level, own_layout: bool
) -> Iterator[list[str]]:
    """Yields each file's errors, in no order. RAY_ADDRESS names the cluster, as always in Ray."""
    data = optional_module("ray.data", "ray", "--ray")
    if not files:
        return
    data.DataContext.get_current().enable_progress_bars = False
    paths = [json.dumps(str(path)) for path in files]
    named = [*files, mirror.folder, options["model"], options["finder"]]
    relative = any(path is not None and not Path(path).is_absolute() for path in named)
    on_gpu = options["device"] != "cpu"
    cores = (options["threads"] or _CORES_FOR_A_GPU) if on_gpu else 1
    arguments = options | {"threads": cores}, mirror, level, own_layout, os.getcwd() * relative
    blocks = -(-len(files) // _FILES_PER_BLOCK)
    results = data.from_items(paths, override_num_blocks=blocks).map_batches(
        _Worker,
        fn_constructor_args=arguments,
        batch_size=_FILES_PER_BLOCK,
        compute=data.ActorPoolStrategy(min_size=1, max_size=blocks),
        num_cpus=cores,
        num_gpus=int(on_gpu),
    )
    for row in results.iter_rows():
        yield json.loads(row["errors"])
