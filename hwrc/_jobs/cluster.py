"""Reads files on Ray Data. The inputs must be on shared storage."""

import contextlib
import json
import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from hwrc._reading.pipeline import Pipeline
from hwrc._runtime.extras import optional_module

_FILES_PER_BLOCK = 16
_CORES_FOR_A_GPU = 4  # They decode the files and find the lines, to keep it fed.


Work = Callable[[Pipeline, Sequence[Path]], Iterator[Any]]  # It yields an outcome for each file.


class _Worker:
    """One to a core, or to a GPU. Paths travel as JSON, which can hold any path."""

    def __init__(self, options: dict[str, Any], work: Work, folder: str) -> None:
        """`folder` is the one that the command was given in."""
        self.work, self.folder = work, folder
        with _as_in(folder):
            self.pipeline = Pipeline(**options)

    def __call__(self, batch: dict[str, Any]) -> dict[str, list[bytes]]:
        files = [Path(json.loads(path)) for path in batch["item"]]
        with _as_in(self.folder):
            return {"outcome": list(map(pickle.dumps, self.work(self.pipeline, files)))}


def _as_in(folder: str) -> contextlib.AbstractContextManager[None]:
    """Relative paths then mean what they meant to the user, in messages and results too."""
    return contextlib.chdir(folder) if folder else contextlib.nullcontext()


def read_on_ray(files: Sequence[Path], options: dict[str, Any], work: Work) -> Iterator[Any]:
    """Yields each file's outcome, in no order. RAY_ADDRESS names the cluster, as always in Ray."""
    data = optional_module("ray.data", "ray", "--ray")
    if not files:
        return
    data.DataContext.get_current().enable_progress_bars = False
    paths = [json.dumps(str(path)) for path in files]
    named = [*files, options["model"], options["finder"], options["vocabulary"]]
    relative = any(path is not None and not Path(path).is_absolute() for path in named)
    on_gpu = options["device"] != "cpu"
    cores = (options["threads"] or _CORES_FOR_A_GPU) if on_gpu else 1
    arguments = options | {"threads": cores}, work, os.getcwd() * relative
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
        yield pickle.loads(row["outcome"])
