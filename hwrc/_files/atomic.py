"""Atomic writing."""

import contextlib
import functools
import os
import stat
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from hwrc._files.folders import resolved

StrPath = str | os.PathLike[str]

_TRIES_ON_WINDOWS = 20


def write_atomically(path: StrPath, data: bytes, is_durable: bool = True) -> None:
    """Replaces `path` with `data`. Whenever the process dies, the file is whole, old or new.

    A file that is replaced keeps its permissions. One that is not durable may be damaged by a power
    cut, and is written without waiting for the disk.
    """
    target = Path(path)
    if target.exists() and not target.is_file() and not target.is_dir():
        target.write_bytes(data)  # A pipe or a device cannot be replaced.
        return
    target = resolved(target)
    temporary = target.with_name(f".hwrc-{os.getpid()}-{threading.get_ident()}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        old = target.stat() if target.is_file() else None
        fill = functools.partial(_fill, data=data, old=old, is_durable=is_durable)
        # A new file can be given its name directly, and then no temporary file is ever left behind.
        if target.exists() or not _write_unnamed(target, fill):
            if not _write_unnamed(temporary, fill):
                private = functools.partial(os.open, mode=0o600 if old else 0o666)
                with open(temporary, "wb", opener=private) as file:
                    fill(file)
            _replace(temporary, target)
    except OSError as error:
        with contextlib.suppress(OSError):
            temporary.unlink()
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def _write_unnamed(path: Path, fill: Callable[[BinaryIO], None]) -> bool:
    """Writes a file that has no name until it is complete. False where the system cannot."""
    with contextlib.suppress(AttributeError, OSError), contextlib.ExitStack() as stack:
        folder = os.open(path.parent, os.O_RDONLY)
        stack.callback(os.close, folder)
        with open(os.open(path.parent, os.O_TMPFILE | os.O_WRONLY, 0o666), "wb") as file:
            fill(file)
            os.link(f"/proc/self/fd/{file.fileno()}", path.name, dst_dir_fd=folder)
        return True
    return False


def _replace(temporary: Path, target: Path) -> None:
    """Windows refuses while another program, such as a virus scanner, has either file open."""
    for _ in range(_TRIES_ON_WINDOWS if sys.platform == "win32" else 0):
        with contextlib.suppress(PermissionError):
            return os.replace(temporary, target)
        time.sleep(0.05)
    return os.replace(temporary, target)


def _fill(file: BinaryIO, data: bytes, old: os.stat_result | None, is_durable: bool) -> None:
    if old and sys.platform != "win32":
        # Only root may give a file away, and some file systems have neither owners nor modes.
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with contextlib.suppress(OSError):
                os.fchown(file.fileno(), owner, group)
        with contextlib.suppress(PermissionError):
            os.fchmod(file.fileno(), stat.S_IMODE(old.st_mode))
    file.write(data)
    file.flush()
    if is_durable:
        os.fsync(file.fileno())
