-- Archive format 2. `PRAGMA application_id` is "hwrc" in ASCII, and `user_version` is the format.
-- Boxes and points are in a page's own pixels. A list of points is one letter, 'h' for int16 or 'i'
-- for int32, and then little-endian pairs of that type.

-- The folded tokens that scores are stored for. 0 is the blank, and 1 is the separator.
CREATE TABLE symbols (id INTEGER PRIMARY KEY, text TEXT NOT NULL UNIQUE);

-- `settings` is JSON: the model, the line finder and each option that can change the text.
CREATE TABLE readings (id INTEGER PRIMARY KEY, software TEXT NOT NULL, settings TEXT NOT NULL UNIQUE);

-- Its one row has the options that were last given, as JSON, and they are used again.
CREATE TABLE options (id INTEGER PRIMARY KEY CHECK (id = 1), flags TEXT NOT NULL);

-- A scan is a file.
CREATE TABLE scans (
    id INTEGER PRIMARY KEY,
    path TEXT NOT NULL UNIQUE,  -- It is relative to this file, and a BLOB if it is not Unicode.
    stamp TEXT NOT NULL,  -- The file need not be hashed again while it has this size, inode and dates.
    sha256 TEXT NOT NULL,
    reading INTEGER REFERENCES readings  -- It is NULL until every page has been read.
);

-- A page is a picture, in however many scans it is. One that no scan shows any more keeps only its
-- corrections, which wait for review.
CREATE TABLE pages (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    digest TEXT UNIQUE,  -- It identifies the picture. Format 1 had none.
    last_path TEXT,  -- These two say where it was, once no scan shows it.
    last_number INTEGER,
    width INTEGER NOT NULL,
    height INTEGER NOT NULL,
    rotation REAL NOT NULL,
    language TEXT,
    model TEXT
);

CREATE TABLE places (
    scan INTEGER NOT NULL REFERENCES scans ON DELETE CASCADE,
    number INTEGER NOT NULL,
    page INTEGER NOT NULL REFERENCES pages,
    PRIMARY KEY (scan, number)
) WITHOUT ROWID;
CREATE INDEX places_by_page ON places (page);

CREATE TABLE lines (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    page INTEGER NOT NULL REFERENCES pages,
    position INTEGER NOT NULL,
    reading INTEGER NOT NULL REFERENCES readings,
    text TEXT NOT NULL,  -- It is what the model read.
    correction TEXT,     -- It is NULL if nobody has checked the line, and empty if it is removed.
    detached INTEGER NOT NULL,  -- Format 1 kept corrections that wait for review among the lines.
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
    scores BLOB,  -- The model's scores are here if the stream has the correction's in their place.
    pixels BLOB,  -- A corrected line has a small picture of itself, which snapshots.py describes.
    pinned INTEGER NOT NULL DEFAULT 0  -- A person has placed it, so no reading replaces it.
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

-- Every correction that was ever made. Only removing its scan deletes one.
CREATE TABLE edits (id INTEGER PRIMARY KEY, line INTEGER NOT NULL, text TEXT, time TEXT NOT NULL);

-- Each row takes back one change to a page's lines, as editing.py describes it.
CREATE TABLE changes (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    page INTEGER NOT NULL REFERENCES pages ON DELETE CASCADE,
    undo TEXT NOT NULL
);
CREATE INDEX changes_by_page ON changes (page);
