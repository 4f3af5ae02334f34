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
from hwrc._dct.transform import block_dct
from hwrc._files.atomic import StrPath
from hwrc._runtime.checks import naming, native_threads, whole_number
from hwrc._runtime.threads import catching

Buffer = bytes | bytearray | memoryview


@dataclass(frozen=True, eq=False)
class Coefficients:
    """The DCT coefficients of a JPEG file's luma, dequantised but otherwise as they are stored.

    They are those of the grey levels less 128, and are not turned by the orientation.

    Attributes:
        planes: float32 [keep², rows, columns]. Plane u * keep + v has the vertical frequency u.
        width, height: The stored image's size in pixels.
        orientation: The EXIF orientation, from 1 to 8.
    """

    planes: NDArray[np.float32]
    width: int
    height: int
    orientation: int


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
    """Reads the DCT coefficients of JPEG files, without decoding any pixels.

    Args:
        source: A path or a file's bytes, or a list of those.
        keep: How many of the lowest frequencies to keep along each axis, from 1 to 8.
        threads: How many threads share a list. By default, one for each core.
        return_errors: Whether a bad file's exception takes its place in the list, and is not
            raised.

    Returns:
        `Coefficients`, or a list of them.

    Raises:
        OSError: A file cannot be opened.
        ValueError: A file is damaged, or is not a grey or YCbCr JPEG with Huffman coding.

    Example:
        >>> len(hwrc.read_coefficients("examples/line.jpg", keep=4).planes)
        16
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
