"""Unpacks the zip files that other programs export."""

import atexit
import re
import shutil
import tempfile
import zipfile
import zlib
from pathlib import Path

from hwrc._files.fingerprint import Fingerprint

METS_FILE = "mets.xml"
MAX_BYTES, MAX_FILES = 50 << 30, 1_000_000
# Scans hardly shrink, and XML to a tenth. Beyond a first gigabyte, far more than that is no export.
_MOST_GROWTH, _ALLOWANCE = 200, 1 << 30


def opened(export: Path, into: Path | None = None) -> Path:
    """Returns the folder of a zip file or of a mets.xml, and any other path as it is."""
    if export.suffix.lower() == ".zip" and export.is_file():
        return _unpacked(export, into)
    return export.parent if export.name == METS_FILE and export.is_file() else export


def _unpacked(path: Path, into: Path | None) -> Path:
    """Returns a new folder inside `into`, or else one that lasts as long as this process.

    The folder is named by the zip file's content, so unpacking that again changes nothing.
    """
    if into is None:
        into = Path(tempfile.mkdtemp(prefix="hwrc-"))
        atexit.register(shutil.rmtree, into, ignore_errors=True)
    folder = into / f"{path.stem}-{Fingerprint.of(path).sha256[:8]}"
    try:
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.infolist() if not m.filename.startswith("__MACOSX/")]
            _check(members, path)
            if not folder.is_dir():
                into.mkdir(parents=True, exist_ok=True)
                with tempfile.TemporaryDirectory(prefix=".hwrc-", dir=into) as scratch:
                    (whole := Path(scratch, "whole")).mkdir()
                    archive.extractall(whole, members)
                    whole.rename(folder)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise ValueError(f"{path}: the zip file cannot be unpacked: {error}") from None
    return folder


def _check(members: list[zipfile.ZipInfo], path: Path) -> None:
    """zipfile writes no more of a member than the size that it states."""
    limit = min(MAX_BYTES, _ALLOWANCE + _MOST_GROWTH * path.stat().st_size)
    if sum(member.file_size for member in members) > limit or len(members) > MAX_FILES:
        raise ValueError(
            f"{path}: it unpacks past the limit of {limit >> 30} GB or {MAX_FILES:,} files"
        )
    for name in (member.filename.replace("\\", "/") for member in members):
        if ".." in name.split("/") or re.match("/|[A-Za-z]:", name):
            raise ValueError(f"{path}: the path {name!r} leaves the zip file's folder")
