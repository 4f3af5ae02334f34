"""Text files as people save them. Every text that hwrc reads is decoded here."""

import codecs
import math
import os
import unicodedata
from typing import BinaryIO

from hwrc._files.atomic import StrPath
from hwrc._runtime.checks import naming

MAX_TEXT_BYTES = 2 << 30
_PIECE = 1 << 20
_ENCODINGS = ["utf_8", "utf_16", "cp1252"]  # With every code page, short texts are misread.
_MOST_CHAOS = 0.2  # Beyond this, charset_normalizer takes a text for another code page's.
_ZERO_BYTES = "it holds zero bytes, so it is no text, or is UTF-16 with no mark; save it as UTF-8"


def read_bytes(path: StrPath) -> bytes:
    with open(path, "rb") as file:
        return read_within(file, MAX_TEXT_BYTES)


def read_within(file: BinaryIO, limit: int) -> bytes:
    if os.fstat(file.fileno()).st_size > limit:
        raise ValueError(f"{file.name}: larger than {limit >> 30} GB, the limit")
    return file.read()


def read_text(path: StrPath) -> str:
    with naming(path):
        return decode_text(read_bytes(path))


def decode_text(data: bytes) -> str:
    """Returns the text in NFC, with \\n for every line end."""
    text = _decode(data).replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise ValueError(_ZERO_BYTES)
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").rstrip("\x1a"))


def clean_label(text: str) -> str:
    """NFC, with single spaces between words: what reading gives."""
    return unicodedata.normalize("NFC", " ".join(text.split()))


def as_utf8(data: bytes) -> bytes:
    """With each character as it is, but \\n for every line end. A large file is seldom copied."""
    if not _is_utf8(data):
        data = _decode(data).encode()
    if b"\0" in data:
        raise ValueError(_ZERO_BYTES)
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def unpacked(data: bytes) -> bytes:
    """`data` itself, unless it is gzip."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    import gzip
    import io
    import zlib

    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            # It is measured first, so that a file past the limit takes no memory.
            size = 0
            while piece := file.read(_PIECE):
                size += len(piece)
                if size > MAX_TEXT_BYTES:
                    raise ValueError(f"it unpacks to over {MAX_TEXT_BYTES >> 30} GB, the limit")
            file.seek(0)
            return file.read(size)
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"truncated or corrupt gzip: {error}") from None


def _is_utf8(data: bytes) -> bool:
    if b"\0" in data[:4096]:  # UTF-16 can be valid UTF-8 too.
        return False
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for at in range(0, len(data), _PIECE):
            decoder.decode(data[at : at + _PIECE], final=at + _PIECE >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _decode(data: bytes) -> str:
    import charset_normalizer

    if data.startswith(b"PK\x03\x04"):
        raise ValueError("a workbook or ZIP archive, not a text file; save it as CSV or text")
    # Valid Unicode is taken however odd it looks, as a lone Greek letter does.
    matches = charset_normalizer.from_bytes(data, cp_isolation=_ENCODINGS, threshold=math.inf)
    found = min(matches, key=lambda match: _ENCODINGS.index(match.encoding), default=None)
    if found is None or (found.encoding == "cp1252" and found.chaos > _MOST_CHAOS):
        raise ValueError("not a text file in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")
    return str(found)
