"""Refuses a damaged fax, of which its decoder would draw a part and report nothing."""

from collections.abc import Iterator
from typing import Any

from hwrc import _core

_WIDTH, _HEIGHT, _FILL_ORDER, _T4_OPTIONS = 256, 257, 266, 292
_STRIP_OFFSETS, _ROWS_A_STRIP, _STRIP_BYTES = 273, 278, 279
_TILE_WIDTH, _TILE_HEIGHT, _TILE_OFFSETS, _TILE_BYTES = 322, 323, 324, 325
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def check_fax(
    code: bytes, k: int, byte_aligned: bool, width: int, height: int, top: int = 0
) -> None:
    """`k` names the coding, as in PDF. `top` is the number of rows above these."""
    if (rows := _core.sound_fax_rows(code, k, byte_aligned, width, height)) < height:
        raise ValueError(f"the fax data is damaged, from row {top + rows + 1} on")


def check_tiff(image: Any, data: bytes) -> None:
    """Checks the image's current frame, if that is fax-coded."""
    compression = image.info.get("compression")
    if compression not in ("tiff_ccitt", "group3", "group4"):
        return
    tags = image.tag_v2
    k = -1 if compression == "group4" else tags.get(_T4_OPTIONS, 0) & (compression == "group3")
    rows = tags.get(_ROWS_A_STRIP, tags[_HEIGHT])
    for number, code in enumerate(strips_of(image, data)):
        if _TILE_OFFSETS in tags:
            check_fax(code, k, compression == "tiff_ccitt", tags[_TILE_WIDTH], tags[_TILE_HEIGHT])
        else:
            height = min(rows, tags[_HEIGHT] - number * rows)
            check_fax(code, k, compression == "tiff_ccitt", tags[_WIDTH], height, number * rows)


def strips_of(image: Any, data: bytes) -> Iterator[bytes]:
    """Yields the code of each strip or tile of a TIFF's frame, with each byte's high bit first."""
    tags = image.tag_v2
    offsets = tags.get(_TILE_OFFSETS) or tags[_STRIP_OFFSETS]
    sizes = tags.get(_TILE_BYTES) or tags.get(_STRIP_BYTES) or [len(data)]
    for offset, size in zip(offsets, sizes, strict=False):
        code = data[offset : offset + size]
        yield code.translate(_REVERSED_BITS) if tags.get(_FILL_ORDER) == 2 else code
