"""Packed data sets: normalised crops and their labels, compressed into a few files called shards.

A shard is a zip file. Its `index.json` has the format's version, the canvas that the crops were
normalised for, which part of its set it is, and for each sheet the crops' widths, texts, writers
and draws. Sheet N is the image `N.webp`. Its crops, which are 48 pixels high, are laid end to end
in a ribbon, each widened to a multiple of 16 pixels. The ribbon is cut into rows of 4,096 pixels,
which are stacked. One large image is smaller than its crops would be, and quicker to decode.
"""

import contextlib
import io
import json
import math
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from hwrc._datasets.sample import Fault, PackedCrop, Sample, Sheet
from hwrc._files.atomic import write_atomically
from hwrc._runtime.checks import check_format, describe, naming
from hwrc._runtime.threads import ordered_map

SUFFIX = ".hwpack"
CANVAS = "core"
MAX_SHARD_BYTES = 50_000_000

_FORMAT_VERSION = 1
_INDEX = "index.json"
_HEIGHT = 48
_ALIGNMENT = 16  # WebP codes blocks of this size, so none holds parts of two crops.
_ROW_WIDTH = 4096
_MAX_RIBBON = 85 * _ROW_WIDTH
_MAX_MEMBER_BYTES = 200_000_000  # A shard's index or sheet is refused beyond this size.
_ENTRY_BYTES = 256  # This is more than a zip file's own records take for a member.

Crop = NDArray[np.uint8]


class _Encoded(NamedTuple):
    image: bytes
    labels: dict[str, list[Any]]


def write_shards(
    stem: Path, crops: Iterable[tuple[Sample, Crop]], quality: int, threads: int | None
) -> list[Path]:
    """Writes STEM-000.hwpack and so on, in place of any earlier shards of that stem."""
    shards: list[list[_Encoded]] = []
    room = 0
    for sheet in ordered_map(lambda group: _encode(group, quality), _sheets(crops), threads):
        size = len(sheet.image) + len(json.dumps(sheet.labels)) + _ENTRY_BYTES
        if size > room:
            shards.append([])
            room = MAX_SHARD_BYTES - 2 * _ENTRY_BYTES
        shards[-1].append(sheet)
        room -= size
    paths = [_shard_path(stem, part) for part in range(len(shards))]
    for part, (path, sheets) in enumerate(zip(paths, shards, strict=True)):
        write_atomically(path, _zipped(sheets, part, len(shards)))
    stale = len(shards)
    while shards and _shard_path(stem, stale).exists():
        _shard_path(stem, stale).unlink()
        stale += 1
    return paths


def shards_in(path: Path) -> list[Path]:
    """The shard that `path` is, or those that lie directly in it."""
    if path.is_dir():
        return sorted(path.glob(f"*{SUFFIX}"))
    return [path] if path.suffix == SUFFIX else []


def read_shards(shards: Sequence[Path]) -> Iterator[Sample | Fault]:
    """Reads only the labels. A part that is missing from beside the others is a fault too."""
    absent: set[Path] = set()
    for shard in shards:
        try:
            samples, parts = _read_index(shard)
        except (ValueError, OSError) as error:
            yield Fault(describe(error))
            continue
        yield from samples
        if named := re.fullmatch(r"(.*)-\d{3,}", shard.stem):
            siblings = (_shard_path(shard.with_name(named[1]), part) for part in range(parts))
            absent |= {path for path in siblings if not path.exists()}
    yield from (Fault(f"{path}: this part of a packed set is missing") for path in sorted(absent))


def read_sheet(sheet: Sheet) -> list[Crop]:
    starts = _starts(sheet.widths)
    rows = math.ceil(starts[-1] / _ROW_WIDTH)
    with _opened(sheet.shard) as archive:
        image = Image.open(io.BytesIO(_member(archive, f"{sheet.number}.webp")), formats=["WEBP"])
        if image.size != (_ROW_WIDTH, rows * _HEIGHT):
            raise ValueError(f"sheet {sheet.number} does not fit the index")
        grey = np.asarray(image.getchannel("G"))
    ribbon = grey.reshape(rows, _HEIGHT, _ROW_WIDTH).swapaxes(0, 1).reshape(_HEIGHT, -1)
    return [
        ribbon[:, at : at + width].copy() for at, width in zip(starts, sheet.widths, strict=False)
    ]


def _shard_path(stem: Path, part: int) -> Path:
    return stem.with_name(f"{stem.name}-{part:03}{SUFFIX}")


def _aligned(width: int) -> int:
    return width + -width % _ALIGNMENT


def _starts(widths: Sequence[int]) -> list[int]:
    """Where each crop begins in the ribbon, and where the ribbon ends."""
    return [0, *np.cumsum(list(map(_aligned, widths))).tolist()]


def _sheets(crops: Iterable[tuple[Sample, Crop]]) -> Iterator[list[tuple[Sample, Crop]]]:
    group: list[tuple[Sample, Crop]] = []
    length = 0
    for sample, crop in crops:
        if group and length + _aligned(crop.shape[1]) > _MAX_RIBBON:
            yield group
            group, length = [], 0
        group.append((sample, crop))
        length += _aligned(crop.shape[1])
    if group:
        yield group


def _encode(group: list[tuple[Sample, Crop]], quality: int) -> _Encoded:
    widths = [crop.shape[1] for _, crop in group]
    starts = _starts(widths)
    ribbon = np.full((_HEIGHT, starts[-1] + -starts[-1] % _ROW_WIDTH), 255, np.uint8)
    for at, (_, crop) in zip(starts, group, strict=False):
        ribbon[:, at : at + crop.shape[1]] = crop
    grey = ribbon.reshape(_HEIGHT, -1, _ROW_WIDTH).swapaxes(0, 1).reshape(-1, _ROW_WIDTH)
    file = io.BytesIO()
    Image.fromarray(grey).save(file, "WEBP", quality=quality, method=2)
    labels: dict[str, list[Any]] = {
        "widths": widths,
        "texts": [sample.text for sample, _ in group],
        "writers": [sample.writer for sample, _ in group],
        "draws": [sample.draws for sample, _ in group],
    }
    return _Encoded(file.getvalue(), labels)


def _zipped(sheets: list[_Encoded], part: int, parts: int) -> bytes:
    index = {"format": _FORMAT_VERSION, "canvas": CANVAS, "part": part, "parts": parts}
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        # A ZipInfo has no date, so the same crops always give the same bytes.
        text = json.dumps(index | {"sheets": [sheet.labels for sheet in sheets]})
        archive.writestr(zipfile.ZipInfo(_INDEX), text, zipfile.ZIP_DEFLATED)
        for number, sheet in enumerate(sheets):
            archive.writestr(zipfile.ZipInfo(f"{number}.webp"), sheet.image)
    return file.getvalue()


def _read_index(shard: Path) -> tuple[list[Sample], int]:
    """Returns the samples, and the number of shards in their set."""
    samples: list[Sample] = []
    with _opened(shard) as archive:
        index = json.loads(_member(archive, _INDEX))
        check_format("the packed set", index["format"], _FORMAT_VERSION)
        for number, labels in enumerate(index["sheets"]):
            sheet = Sheet(shard, number, list(map(int, labels["widths"])))
            if min(sheet.widths) < 1 or _starts(sheet.widths)[-1] > _MAX_RIBBON:
                raise ValueError(f"the widths of sheet {number} are not possible")
            columns = sheet.widths, labels["texts"], labels["writers"], labels["draws"]
            for place, (_, text, writer, draws) in enumerate(zip(*columns, strict=True)):
                if not isinstance(text, str) or not 0 <= draws < math.inf:
                    raise ValueError(f"a label or a number of draws in sheet {number} is damaged")
                origin = f"{shard}, line {len(samples) + 1}"
                crop = PackedCrop(sheet, place)
                samples.append(Sample(origin, shard, text, writer, draws=draws, packed=crop))
        return samples, min(int(index["parts"]), 100_000)


@contextlib.contextmanager
def _opened(shard: Path) -> Iterator[zipfile.ZipFile]:
    with shard.open("rb") as file, naming(shard):
        try:
            yield zipfile.ZipFile(file)
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
            raise ValueError(f"not a whole packed set: {error}") from None
        except (LookupError, TypeError, OverflowError, json.JSONDecodeError) as error:
            raise ValueError(f"the packed set's index is damaged: {error!r}") from None


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    if archive.getinfo(name).file_size > _MAX_MEMBER_BYTES:
        raise ValueError(f"{name} is past the limit of {_MAX_MEMBER_BYTES:,} bytes")
    return archive.read(name)
