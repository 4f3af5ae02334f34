"""Makes an archive's tables, and brings those of format 1 up to date."""

import json
import sqlite3
import zlib
from pathlib import Path

from hwrc._ctc.spotting import SymbolTable

# Format 1 names the model and the line finder even if they were the bundled ones, which are these.
_BUNDLED = {
    "sha256:1b947eebaa82caabd1a7f3fa4cc9775cbf3e4240b1b3431da046cce08036876f",
    "sha256:62b84d1ac62c5d3f8a12f18d543374c9e5c694beebb89dd065433d8e2b958264",
}


def create_tables(db: sqlite3.Connection) -> None:
    """Adds those that are missing."""
    # `executescript` would commit first, and let another process see half of the tables.
    statement = ""
    for line in Path(__file__).with_name("schema.sql").read_text().splitlines(keepends=True):
        if sqlite3.complete_statement(statement := statement + line):
            for kind in ("TABLE", "INDEX"):
                statement = statement.replace(f"CREATE {kind}", f"CREATE {kind} IF NOT EXISTS")
            db.execute(statement)
            statement = ""


def from_format_1(db: sqlite3.Connection) -> None:
    """Foreign keys must be off, so that the other tables go on referring to `scans` and `pages`."""
    db.execute("PRAGMA legacy_alter_table=ON")
    for table in ("scans", "pages"):
        db.execute(f"ALTER TABLE {table} RENAME TO old_{table}")
    create_tables(db)
    for statement in (
        "INSERT INTO scans SELECT id, path, size, sha256, reading FROM old_scans",
        "INSERT INTO pages SELECT id, NULL, NULL, NULL, width, height, rotation, language, NULL "
        "FROM old_pages",
        "INSERT INTO places SELECT scan, number, id FROM old_pages",
        "DROP TABLE old_pages",
        "DROP TABLE old_scans",
        "ALTER TABLE lines ADD COLUMN pixels BLOB",
        "ALTER TABLE lines ADD COLUMN pinned INTEGER NOT NULL DEFAULT 0",
    ):
        db.execute(statement)
    _recover_options(db)
    _favour_stored_texts(db)


def _recover_options(db: sqlite3.Connection) -> None:
    """Takes those that most scans were read with. Files are known only by their checksums."""
    most_used = "SELECT settings FROM readings JOIN scans ON reading = readings.id GROUP BY reading"
    for (text,) in db.execute(
        f"{most_used} ORDER BY count(*) DESC, reading DESC LIMIT 1"
    ).fetchall():
        flags = {
            name: {"path": None} if str(value).startswith("sha256:") else value
            for name, value in json.loads(text).items()
            if value is not False and str(value) not in _BUNDLED and name != "level"
        }
        db.execute("INSERT INTO options VALUES (1, ?)", [json.dumps(flags)])


def _favour_stored_texts(db: sqlite3.Connection) -> None:
    """In format 1 the greedy text scores 0 in a search, even where a language chose another."""
    symbols = SymbolTable(text for (text,) in db.execute("SELECT text FROM symbols ORDER BY id"))
    for (page,) in db.execute("SELECT page FROM streams").fetchall():
        adler32, stream = db.execute(
            "SELECT adler32, scores FROM streams WHERE page = ?", [page]
        ).fetchone()
        if not isinstance(stream, bytes) or zlib.adler32(stream) != adler32:
            continue  # Using the page names the damage.
        parts, at = [], 0
        for key, text, size, held in db.execute(
            "SELECT id, text, stream_bytes, scores FROM lines WHERE page = ? ORDER BY position",
            [page],
        ).fetchall():
            part, at = stream[at : at + size], at + size
            favoured = symbols.favouring(held or part, text)
            parts.append(part if held else favoured)
            update = "UPDATE lines SET stream_bytes = ?, scores = ? WHERE id = ?"
            db.execute(update, [len(parts[-1]), held and favoured, key])
        stream = b"".join(parts)
        db.execute("REPLACE INTO streams VALUES (?, ?, ?)", [page, zlib.adler32(stream), stream])
