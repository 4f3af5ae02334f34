"""Reads an archive on Ray Data. The inputs and the output folder must be on shared storage."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from hwrc._arrays.checks import optional_module
from hwrc._jobs.archive import Mirror, read_files
from hwrc._layout.regions import Level
from hwrc._reading.reader import Reader

_FILES_PER_BLOCK = 16


class _Worker:
    """One to a core. Paths and errors travel as JSON, which can hold any path."""

    def __init__(
        self, options: dict[str, Any], mirror: Mirror, level: Level, own_layout: bool
    ) -> None:
        options = options | {"threads": 1}
        self.reader = Reader(**options)
        self.mirror, self.level, self.own_layout = mirror, level, own_layout

    def __call__(self, batch: dict[str, Any]) -> dict[str, list[str]]:
        files = (Path(json.loads(path)) for path in batch["item"])
        results = read_files(self.reader, files, self.level, self.own_layout)
        return {"errors": [json.dumps(self.mirror.write(*result)) for result in results]}


def read_on_ray(
    files: Sequence[Path], options: dict[str, Any], mirror: Mirror, level: Level, own_layout: bool
) -> Iterator[list[str]]:
    """Yields each file's errors, in no order. RAY_ADDRESS names the cluster, as always in Ray."""
    data = optional_module("ray.data", "ray", "--ray")
    if not files:
        return
    data.DataContext.get_current().enable_progress_bars = False
    paths = [json.dumps(str(path)) for path in files]
    blocks = -(-len(files) // _FILES_PER_BLOCK)
    results = data.from_items(paths, override_num_blocks=blocks).map_batches(
        _Worker,
        fn_constructor_args=(options, mirror, level, own_layout),
        batch_size=_FILES_PER_BLOCK,
        compute=data.ActorPoolStrategy(min_size=1, max_size=blocks),
        num_cpus=1,
        num_gpus=int(options["device"] != "cpu"),
    )
    for row in results.iter_rows():
        yield json.loads(row["errors"])
