"""Opens an archive's SQLite file, one transaction at a time.

It uses a rollback journal, and not a write-ahead log. An archive is then one file that can be
copied, and it works on a network share or a read-only disk.
"""

import contextlib
import errno
import os
import sqlite3
import tempfile
import urllib.parse
import weakref
from collections.abc import Iterator
from pathlib import Path, PurePath

from hwrc._archive import migration
from hwrc._ctc.spotting import SymbolTable
from hwrc._files.atomic import StrPath
from hwrc._files.folders import relative_path, resolved
from hwrc._runtime.checks import check_format

_FORMAT_VERSION = 2
_APPLICATION_ID = int.from_bytes(b"hwrc")
_WAIT_SECONDS = 60  # It waits so long for another reader or writer.
_SYSTEM_ERRORS = {
    sqlite3.SQLITE_BUSY: (errno.EBUSY, "another program has kept the archive locked"),
    sqlite3.SQLITE_FULL: (errno.ENOSPC, "the disk is full, so nothing was changed"),
    sqlite3.SQLITE_IOERR: (errno.EIO, "the disk failed or is full, so nothing was changed"),
    sqlite3.SQLITE_READONLY: (errno.EACCES, "the archive or its folder is read-only"),
    sqlite3.SQLITE_CANTOPEN: (errno.EACCES, "the archive or its journal cannot be opened"),
}

Connection = sqlite3.Connection


class DamageError(Exception):
    """The rows contradict each other. A transaction adds the file's name to this."""


class Database:
    """It keeps no connection, so threads and processes may share one."""

    def __init__(self, path: StrPath, create: bool = False) -> None:
        self.path = Path(path)
        self._file = resolved(self.path)
        self._uri = _uri_of(self._file, "rw")
        self._folder = self.path.absolute().parent
        if create:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            if not self._file.exists():
                self._file.touch()
        if not self._file.is_file():
            self.path.stat()  # This names a file that is missing.
            raise ValueError(f"{path}: not an hwrc archive: it is not a file")
        with self._transaction(create) as db:
            if create and not db.execute("SELECT 1 FROM sqlite_master").fetchone():
                migration.create_tables(db)
                save_symbols(db, SymbolTable())
                db.execute(f"PRAGMA application_id={_APPLICATION_ID}")
                db.execute(f"PRAGMA user_version={_FORMAT_VERSION}")
            is_current = self._check_format(db) == _FORMAT_VERSION
        if not is_current:
            self._migrate()

    def _migrate(self) -> None:
        """An archive that cannot be written is migrated in a private copy, which is then read."""
        try:
            self._migrate_in_place()
        except PermissionError:
            descriptor, copy = tempfile.mkstemp(".hwrc")
            os.close(descriptor)
            weakref.finalize(self, os.remove, copy)
            with self._transaction(False) as db, contextlib.closing(sqlite3.connect(copy)) as other:
                db.backup(other)
            self._uri = _uri_of(Path(copy), "rw")
            self._migrate_in_place()
            self._uri = _uri_of(Path(copy), "ro")

    def _migrate_in_place(self) -> None:
        with self._transaction(True, foreign_keys=False) as db:
            if self._check_format(db) == 1:  # Another process may have been quicker.
                migration.from_format_1(db)
                db.execute(f"PRAGMA user_version={_FORMAT_VERSION}")

    @contextlib.contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._transaction(False) as db:
            self._check_format(db)
            yield db

    @contextlib.contextmanager
    def writing(self) -> Iterator[Connection]:
        """When the block ends, all of its changes are on the disk. If it fails, none are."""
        with self._transaction(True) as db:
            self._check_format(db)
            yield db

    def stored_path(self, scan: Path) -> str | bytes:
        folder = self._file.parent if self.path.is_symlink() else self._folder
        encoded = os.fsencode(relative_path(scan, folder))
        try:
            return encoded.decode()
        except UnicodeDecodeError:
            return encoded

    def has_file(self, stored: str | bytes) -> bool:
        return os.path.exists(os.path.join(self._file.parent, os.fsdecode(stored)))

    def scan_path(self, stored: str | bytes) -> Path:
        """From the current folder, if the archive's own path was given so."""
        real = self._file.parent / os.fsdecode(stored)
        short = os.path.normpath(self.path.parent / os.fsdecode(stored))
        return Path(short) if os.path.realpath(short) == os.path.realpath(real) else real

    @contextlib.contextmanager
    def _transaction(self, writes: bool, foreign_keys: bool = True) -> Iterator[Connection]:
        try:
            db = sqlite3.connect(self._uri, timeout=_WAIT_SECONDS, isolation_level=None, uri=True)
            with contextlib.closing(db):  # Closing rolls back whatever was not committed.
                # EXTRA also syncs the folder, without which a power cut could undo a commit.
                # Text that was deleted, as of a page that was since blacked out, must not linger.
                safety = "synchronous=EXTRA", "secure_delete=ON", "trusted_schema=OFF"
                for pragma in (*safety, f"foreign_keys={foreign_keys}"):
                    db.execute(f"PRAGMA {pragma}")
                db.execute("BEGIN IMMEDIATE" if writes else "BEGIN")
                yield db
                db.execute("COMMIT")
        except (sqlite3.Error, DamageError, UnicodeDecodeError) as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code in _SYSTEM_ERRORS:
                raise OSError(*_SYSTEM_ERRORS[code], str(self.path)) from None
            what = (
                "not an hwrc archive" if code == sqlite3.SQLITE_NOTADB else "the archive is damaged"
            )
            raise ValueError(f"{self.path}: {what}: {error}") from None

    def _check_format(self, db: Connection) -> int:
        if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise ValueError(f"{self.path}: not an hwrc archive")
        (version,) = db.execute("PRAGMA user_version").fetchone()
        check_format(f"{self.path}: the archive", version, _FORMAT_VERSION)
        return int(version)


def load_symbols(db: Connection) -> SymbolTable:
    return SymbolTable(text for (text,) in db.execute("SELECT text FROM symbols ORDER BY id"))


def save_symbols(db: Connection, symbols: SymbolTable) -> None:
    """They must have been loaded in the same transaction."""
    db.executemany("INSERT OR IGNORE INTO symbols VALUES (?, ?)", enumerate(symbols.texts))


def _uri_of(file: PurePath, mode: str) -> str:
    """SQLite takes no host in a URI, so a network share's goes into the path."""
    path = urllib.parse.quote(os.fsencode(file.as_posix()), safe="/:")
    return f"file://{'' if path.startswith('/') else '/'}{path}?mode={mode}"
