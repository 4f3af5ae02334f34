"""The luma DCT coefficients of JPEG files."""

import functools
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from hwrc import _core
from hwrc._checks import naming, native_threads, whole_number
from hwrc._dct.transform import block_dct
from hwrc._files.atomic import StrPath
from hwrc._threads import catching

Buffer = bytes | bytearray | memoryview


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Dequantised luma as the file stores it: level-shifted by 128, and not turned."""

    planes: NDArray[np.float32]  # [keep², rows, columns], plane u * keep + v with u vertical.
    width: int
    height: int
    orientation: int  # EXIF's, 1 to 8.


@overload
def read_coefficients(  # type: ignore[overload-overlap]
    source: StrPath | Buffer, *, keep: int = 8
) -> Coefficients: ...
@overload
def read_coefficients(
    source: Iterable[StrPath | Buffer],
    *,
    keep: int = 8,
    threads: int | None = None,
    return_errors: bool = False,
) -> list[Any]: ...
def read_coefficients(
    source: Any, *, keep: int = 8, threads: int | None = None, return_errors: bool = False
) -> Any:
    """The lowest keep x keep frequencies of each 8 x 8 block of a JPEG file's luma.

    `source` is a path or the file's bytes. Several of those give a list, read over threads; with
    `return_errors`, a bad file's exception stands in its place there instead of being raised.
    """
    keep = whole_number("keep", keep, 1, 8)
    if isinstance(source, str | os.PathLike | Buffer | np.ndarray) or not isinstance(
        source, Iterable
    ):
        return _read_one(source, keep)
    sources = [bytes(each) if isinstance(each, Buffer) else each for each in source]
    decoded = _core.read_coefficients(sources, keep, native_threads(threads))
    # The few that the native call leaves are of a foreign kind, or bad. Here they get their error.
    read = functools.partial(_read_one, keep=keep)
    attempt = catching(read) if return_errors else read
    return [
        Coefficients(*fields) if fields else attempt(each)
        for each, fields in zip(sources, decoded, strict=True)
    ]


def _read_one(source: Any, keep: int) -> Coefficients:
    if isinstance(source, Buffer):
        name, data = "<bytes>", bytes(source)
    elif isinstance(source, str | os.PathLike):
        name, data = os.fspath(source), Path(source).read_bytes()
    else:
        raise ValueError(f"source must be a path or bytes, not {type(source).__name__}")
    with naming(name):
        file = _core.JpegFile(data)
        planes = (
            _planes_through_pixels(file, data, keep) if file.foreign_kind else file.decode(keep)
        )
    return Coefficients(planes, file.width, file.height, file.orientation)


def foreign_pixels(kind: str, data: bytes) -> NDArray[np.uint8]:
    """The luma, as stored, of a valid JPEG file that our decoder does not take."""
    from hwrc._images.pixels import grey_pixels, open_with_pillow

    _announce(kind)
    return grey_pixels(open_with_pillow(data))


def _planes_through_pixels(file: _core.JpegFile, data: bytes, keep: int) -> NDArray[np.float32]:
    planes = block_dct(foreign_pixels(file.foreign_kind, data), threads=1)
    planes[0] -= 8 * _core.LEVEL_SHIFT
    grid = planes.shape[1:]
    return np.ascontiguousarray(planes.reshape(8, 8, *grid)[:keep, :keep]).reshape(-1, *grid)


@functools.cache
def _announce(kind: str) -> None:
    import logging

    logging.getLogger("hwrc").warning("%s JPEG is decompressed by Pillow, which is slower", kind)
