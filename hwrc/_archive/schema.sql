-- Archive format 1. `PRAGMA application_id` is "hwrc" in ASCII, and `user_version` is the format.
-- Boxes and points are in a page's own pixels. A list of points is one letter, 'h' for int16 or 'i'
-- for int32, and then little-endian pairs of that type.

-- The folded tokens that scores are stored for. 0 is the blank, and 1 is the separator.
CREATE TABLE symbols (id INTEGER PRIMARY KEY, text TEXT NOT NULL UNIQUE);

-- `settings` is JSON: the model, the line finder and each option that can change the text.
CREATE TABLE readings (id INTEGER PRIMARY KEY, software TEXT NOT NULL, settings TEXT NOT NULL UNIQUE);

CREATE TABLE scans (
    id INTEGER PRIMARY KEY,
    path TEXT NOT NULL UNIQUE,  -- It is relative to this file, and a BLOB if it is not Unicode.
    size INTEGER NOT NULL,
    modified INTEGER NOT NULL,  -- It is in nanoseconds since 1970.
    sha256 TEXT NOT NULL,
    reading INTEGER REFERENCES readings  -- It is NULL until every page has been read.
);
CREATE INDEX scans_by_size ON scans (size);

CREATE TABLE pages (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    scan INTEGER NOT NULL REFERENCES scans,
    number INTEGER NOT NULL,
    width INTEGER NOT NULL,
    height INTEGER NOT NULL,
    rotation REAL NOT NULL,
    language TEXT,
    UNIQUE (scan, number)
);

CREATE TABLE lines (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    page INTEGER NOT NULL REFERENCES pages,
    position INTEGER NOT NULL,
    reading INTEGER NOT NULL REFERENCES readings,
    text TEXT NOT NULL,  -- It is what the model read.
    correction TEXT,     -- It is NULL if nobody has checked the line, and empty if it is removed.
    detached INTEGER NOT NULL,  -- The scan has changed, and no longer shows this corrected line.
    confidence REAL NOT NULL,
    block INTEGER NOT NULL,
    table_number INTEGER,  -- These three are NULL outside a table.
    table_row INTEGER,
    table_column INTEGER,
    baseline BLOB NOT NULL,
    polygon BLOB NOT NULL,
    angle REAL NOT NULL,  -- The writing runs so many degrees counter-clockwise.
    knots BLOB NOT NULL,  -- Each is a frame, and its distance along that direction.
    stream_bytes INTEGER NOT NULL,  -- The line has so much of its page's stream.
    scores BLOB  -- The model's scores are here if the stream has the correction's in their place.
);
CREATE INDEX lines_by_page ON lines (page);
CREATE INDEX lines_to_check ON lines (confidence) WHERE correction IS NULL;
CREATE INDEX corrected_lines ON lines (page) WHERE correction IS NOT NULL;

-- These are the words that the model read.
CREATE TABLE words (
    line INTEGER NOT NULL REFERENCES lines ON DELETE CASCADE,
    position INTEGER NOT NULL,
    text TEXT NOT NULL,
    confidence REAL NOT NULL,
    x0 INTEGER NOT NULL,
    y0 INTEGER NOT NULL,
    x1 INTEGER NOT NULL,
    y1 INTEGER NOT NULL,
    PRIMARY KEY (line, position)
) WITHOUT ROWID;

-- A search reads only this: the pruned scores of a page's lines, end to end.
CREATE TABLE streams (
    page INTEGER PRIMARY KEY REFERENCES pages,
    adler32 INTEGER NOT NULL,  -- Damaged scores would otherwise only lose hits, and go unnoticed.
    scores BLOB NOT NULL
);

-- Every correction that was ever made. Nothing changes or deletes these rows.
CREATE TABLE edits (id INTEGER PRIMARY KEY, line INTEGER NOT NULL, text TEXT, time TEXT NOT NULL);
