"""Models' files, and the checksums that tell whether they are whole."""

import os
import re
import zlib
from collections.abc import Mapping

import numpy as np
import safetensors

from hwrc._files.atomic import StrPath

CHECKSUM_KEY = "hwrc.crc32"
SCALES_SUFFIX = ".scales"  # An int8 array is multiplied by the one that has its name and this.
_ONNX_CHECKSUM = re.compile(
    re.escape(CHECKSUM_KEY).encode() + rb"\x12\x11([0-9a-f]{8}) ([0-9a-f]{8})\Z"
)
_DAMAGED = "the file is damaged: its checksum is wrong"


def read_tensors(path: StrPath) -> tuple[dict[str, np.ndarray], dict[str, str] | None]:
    """A safetensors file's arrays and metadata. Weights stored in fewer bits are widened."""
    os.stat(path)  # This gives an error that names the file.
    try:
        with safetensors.safe_open(path, "numpy") as file:
            arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
            metadata = file.metadata()
    except (safetensors.SafetensorError, TypeError) as error:
        raise ValueError(f"{path}: not a whole safetensors file: {error}") from None
    stored = metadata and metadata.pop(CHECKSUM_KEY, None)
    if stored and stored != checksum_of(arrays):
        raise ValueError(f"{path}: {_DAMAGED}")
    names = (name for name in arrays if not name.endswith(SCALES_SUFFIX))
    weights = {name: _widened(arrays[name], arrays.get(name + SCALES_SUFFIX)) for name in names}
    return weights, metadata


def checksum_of(arrays: Mapping[str, np.ndarray]) -> str:
    checksum = 0
    for name in sorted(arrays):
        checksum = zlib.crc32(np.ascontiguousarray(arrays[name]).data, checksum)
    return f"{checksum:08x}"


def with_onnx_checksum(model: bytes) -> bytes:
    """It is one more entry of the metadata, which protobuf lets stand at the end of the file."""
    value = f"{len(model):08x} {zlib.crc32(model):08x}".encode()
    entry = b"\x0a%c%b\x12%c%b" % (len(CHECKSUM_KEY), CHECKSUM_KEY.encode(), len(value), value)
    return b"%b\x72%c%b" % (model, len(entry), entry)


def check_onnx(data: bytes, path: StrPath) -> None:
    """A model that another tool has rewritten keeps the entry, but has another length."""
    found = _ONNX_CHECKSUM.search(data[-64:])
    length = len(data) - len(with_onnx_checksum(b""))
    if found and int(found[1], 16) == length and int(found[2], 16) != zlib.crc32(data[:length]):
        raise ValueError(f"{path}: {_DAMAGED}")


def _widened(array: np.ndarray, scales: np.ndarray | None) -> np.ndarray:
    if scales is not None:
        return np.asarray(array * scales, np.float32)
    return array.astype(np.float32) if array.dtype == np.float16 else array
