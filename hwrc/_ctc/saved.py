"""A saved decoder's file: two lines of text, and the tables of src_cpp/ctc/compile/saved.cpp.

The first line is "hwrc decoder", the format's version, and the CRC-32 of all that follows, which
finds damage that would leave the tables usable and wrong. Nothing is ever unpickled.
"""

import dataclasses
import json
import mmap
import re
import zlib

import numpy as np

from hwrc import _core
from hwrc._ctc.search import Conventions, Search
from hwrc._files.atomic import StrPath
from hwrc._runtime.checks import check_format, naming, one_of

_FORMAT_VERSION = 3
_HEADER_BYTES = 256  # Both lines, padded with spaces, so that the tables are aligned.
_FIRST_LINE = re.compile(rb"hwrc decoder (\d{1,9}) ([0-9a-f]{8})\n")


def to_bytes(search: Search) -> bytes:
    def first_line(checksum: int) -> bytes:
        return b"hwrc decoder %d %08x\n" % (_FORMAT_VERSION, checksum)

    fields = json.dumps(dataclasses.asdict(search.conventions)).encode()
    fields = fields.ljust(_HEADER_BYTES - len(first_line(0)) - 1) + b"\n"
    tables = search.native.save().data
    return b"".join([first_line(zlib.crc32(tables, zlib.crc32(fields))), fields, tables])


def from_bytes(data: bytes | mmap.mmap, threads: int | None) -> Search:
    """The tables are used where they are."""
    first = _FIRST_LINE.match(data[:_HEADER_BYTES])
    if first is None:
        raise ValueError("not a decoder that Decoder.save wrote")
    check_format("the decoder", int(first[1]), _FORMAT_VERSION)
    array = np.frombuffer(data, np.uint8)
    if int(first[1]) == 0 or zlib.crc32(array[first.end() :].data) != int(first[2], 16):
        raise ValueError("the saved decoder is damaged or cut short: its checksum is wrong")
    try:
        conventions = Conventions(**json.loads(data[first.end() : _HEADER_BYTES]))
        one_of("kind", conventions.kind, (None, *_core.ScoreKind.__members__))
        for form in (conventions.form, conventions.shown_form):
            one_of("form", form, ("NFC", "NFD"))
    except (TypeError, ValueError) as error:
        raise ValueError(f"the saved decoder is damaged, in its header: {error}") from None
    return Search(_core.Decoder.load(array[_HEADER_BYTES:]), conventions, threads)


def load(path: StrPath, threads: int | None) -> Search:
    with naming(path), open(path, "rb") as file:
        if not file.read(1):
            raise ValueError("the file is empty")
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        search = from_bytes(mapped, threads)
    # Checking has touched every page, and a search needs few of them.
    if hasattr(mmap, "MADV_DONTNEED"):
        mapped.madvise(mmap.MADV_DONTNEED)
    return search
