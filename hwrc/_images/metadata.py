"""Parts an image file's picture from what else it carries: EXIF, XMP, thumbnails and comments."""

import re
from collections.abc import Iterator

_START_OF_SCAN, _END_OF_IMAGE = 0xDA, 0xD9
_MARKER = re.compile(rb"\xff[^\0\x01\xd0-\xd8\xff]")
# A decoder needs these application segments to get the colours right.
_NEEDED = {0xE2: b"ICC_PROFILE\0", 0xEE: b"Adobe"}
_JFIF_BYTES = 12  # Its thumbnail comes after these.
_JPEG_2000_BOXES = (b"jP  ", b"ftyp", b"rreq", b"jp2h", b"jp2c")


def first_scan_at(jpeg: bytes | memoryview) -> int:
    return next((start for marker, start, _ in _segments(jpeg) if marker == _START_OF_SCAN), 0)


def bare_jpeg(jpeg: bytes) -> bytes:
    """Returns the same coded picture, without metadata or anything that follows its end."""
    parts, done = [], 0
    for marker, start, end in _segments(jpeg):
        parts.append(jpeg[done:start])
        body, done = jpeg[start + 4 : end], end
        if marker == _END_OF_IMAGE:
            return b"".join([*parts, b"\xff\xd9"])
        if marker == 0xE0 and body.startswith(b"JFIF\0"):
            parts.append(b"\xff\xe0\0\x10" + body[:_JFIF_BYTES].ljust(_JFIF_BYTES + 2, b"\0"))
        elif marker < 0xE0 or (marker in _NEEDED and body.startswith(_NEEDED[marker])):
            parts.append(jpeg[start:end])
    return b"".join([*parts, jpeg[done:]])


def bare_jpeg_2000(data: bytes) -> bytes:
    """Returns only the boxes that hold the picture. A plain code stream has no others."""
    if data[4:8] != _JPEG_2000_BOXES[0]:
        return data
    parts, at = [], 0
    while at < len(data):
        size = int.from_bytes(data[at : at + 4])
        size = int.from_bytes(data[at + 8 : at + 16]) if size == 1 else size
        end = at + size if size >= 8 else len(data)
        parts += [data[at:end]] if data[at + 4 : at + 8] in _JPEG_2000_BOXES else []
        at = end
    return b"".join(parts)


def _segments(jpeg: bytes | memoryview) -> Iterator[tuple[int, int, int]]:
    """Yields each marker, and where its segment starts and ends."""
    end = 2
    while found := _MARKER.search(jpeg, end):
        start = found.start()
        end = start + 2 + int.from_bytes(jpeg[start + 2 : start + 4])
        yield jpeg[start + 1], start, end
