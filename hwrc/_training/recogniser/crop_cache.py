"""Keeps prepared crops in files, which a run's processes share and a resumed run opens at once.

A file is named by a hash of all that its crops were made from, so it is never out of date: it is
only no longer asked for. Deleting the folder costs nothing but time.
"""

import contextlib
import hashlib
import itertools
import json
import mmap
import os
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch.distributed as dist

from hwrc._datasets.normalised import Drawn
from hwrc._datasets.sample import Sample
from hwrc._files.atomic import write_atomically
from hwrc._model.spec import FrontEnd

# A line of JSON has each crop's shape or message and the pixels' CRC-32, and then come the pixels.
_FORMAT_VERSION = 2
_SAMPLES_A_FILE = 4096


def cached(
    samples: Sequence[Sample],
    front_end: FrontEnd,
    draw: Callable[[Sequence[Sample]], list[Drawn]],
    folder: Path,
) -> list[Drawn]:
    """What `draw(samples)` gives."""
    # A file holds samples of one table, so that changing another table does not outdate it.
    tables = itertools.groupby(samples, lambda sample: sample.origin.rpartition(", line ")[0])
    parts = [
        table[at : at + _SAMPLES_A_FILE]
        for table in (list(group) for _, group in tables)
        for at in range(0, len(table), _SAMPLES_A_FILE)
    ]
    paths = [folder / f"{_fingerprint(part, front_end)}.crops" for part in parts]

    def ensure(index: int) -> list[Drawn]:
        with contextlib.suppress(OSError, ValueError):  # It is missing, or damaged.
            return _read(paths[index])
        _write(paths[index], draw(parts[index]))
        return _read(paths[index])

    if dist.is_initialized():  # Each process draws its share for all.
        for index in range(dist.get_rank(), len(parts), dist.get_world_size()):
            ensure(index)
        dist.barrier()
    return [crop for index in range(len(parts)) for crop in ensure(index)]


def _fingerprint(samples: Sequence[Sample], front_end: FrontEnd) -> str:
    digest = hashlib.sha256(f"{_FORMAT_VERSION} {front_end.canvas}".encode())
    for sample in samples:
        digest.update(os.fsencode(sample.picture_id))
        with contextlib.suppress(OSError):
            status = sample.image.stat()
            digest.update(f"{status.st_size} {status.st_mtime_ns}".encode())
        if outline := sample.outline:
            digest.update(f"{outline.frame.size} {outline.frame.level}".encode())
            digest.update(outline.polygon.tobytes())
            digest.update(b"" if outline.baseline is None else outline.baseline.tobytes())
    return digest.hexdigest()[:32]


def _write(path: Path, crops: list[Drawn]) -> None:
    entries = [crop if isinstance(crop, str) else crop.shape for crop in crops]
    pixels = b"".join(crop.tobytes() for crop in crops if not isinstance(crop, str))
    header = {"format": _FORMAT_VERSION, "crops": entries, "crc32": zlib.crc32(pixels)}
    write_atomically(path, json.dumps(header).encode() + b"\n" + pixels)


def _read(path: Path) -> list[Drawn]:
    with path.open("rb") as file:
        header = file.readline()
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    pixels = np.frombuffer(mapped, np.uint8)[len(header) :]
    fields = json.loads(header)
    if zlib.crc32(pixels.data) != fields.get("crc32"):
        raise ValueError(f"{path}: its checksum is wrong")
    crops: list[Drawn] = []
    for entry in fields["crops"]:
        if isinstance(entry, str):
            crops.append(entry)
        else:
            size = entry[0] * entry[1]
            crops.append(pixels[:size].reshape(entry))
            pixels = pixels[size:]
    return crops
