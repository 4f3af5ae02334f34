"""Knows a file by its content, without reading it again while nothing has touched it."""

import hashlib
import os
from typing import NamedTuple

from hwrc._files.atomic import StrPath
from hwrc._files.folders import open_regular


class Fingerprint(NamedTuple):
    stamp: str
    sha256: str

    @classmethod
    def of(cls, path: StrPath, known: "Fingerprint | None" = None) -> "Fingerprint":
        """If the file still has the stamp of `known`, that is returned."""
        if known and known.stamp == stamp_of(os.stat(path)):
            return known
        with open_regular(path) as file:
            stamp = stamp_of(os.fstat(file.fileno()))
            return cls(stamp, hashlib.file_digest(file, "sha256").hexdigest())

    @property
    def size(self) -> int:
        return int(self.stamp.partition(" ")[0])


def stamp_of(status: os.stat_result) -> str:
    """Copying can keep a file's size and date, but not its inode and the time of its last
    change."""
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} {status.st_ino}"
