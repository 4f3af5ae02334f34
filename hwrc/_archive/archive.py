"""The public face of an archive."""

import contextlib
import dataclasses
import logging
from collections.abc import Iterator
from pathlib import Path

from hwrc._archive.database import Database, load_symbols
from hwrc._archive.editing import ConflictError
from hwrc._archive.pages import (
    Place,
    StoredPage,
    check_unchanged,
    list_pages,
    load_lines,
    load_page,
    page_of_line,
    save_corrections,
)
from hwrc._archive.scans import remove_scans
from hwrc._archive.search import Hits, search
from hwrc._archive.storing import add_snapshots
from hwrc._archive.word_boxes import with_text
from hwrc._ctc.spotting import SymbolTable
from hwrc._files.atomic import StrPath
from hwrc._files.text import clean_label
from hwrc._results import Page
from hwrc._runtime.checks import whole_number

MAX_CORRECTION = 10_000  # Characters. The longest line that can be read has about 6,000.


class Archive:
    """A file that `hwrc read scans/ -o box.hwrc` has written.

    It holds nothing open between calls. Threads and processes may use one file at the same time.

    Args:
        path: The archive's file.

    Raises:
        OSError: The file cannot be opened.
        ValueError: It is not an archive, is damaged, or was written by a newer release.

    Example:
        >>> archive = hwrc.Archive("box.hwrc")
        >>> hit = archive.search("anna")[0]
        >>> archive.correct(hit.line, "Dear Anne,")
    """

    def __init__(self, path: StrPath) -> None:
        self._database = Database(path)

    def search(self, query: str, limit: int | None = 20, *, min_score: float | None = None) -> Hits:
        """Finds a word or a phrase, also where the text has misread it.

        Case, accents and punctuation are ignored. A checked line is searched by its text.

        Args:
            query: One or more words. A `*` at its start or end lets the word there go on.
            limit: The most hits to return. None returns all of them.
            min_score: As for `Decoder.spot`.

        Returns:
            A list of the hits, best first. Its `is_truncated` says whether the limit left any out.

        Raises:
            ValueError: The query has no letters, or more than 200.
        """
        limit = None if limit is None else whole_number("limit", limit, 1)
        return search(self._database, query, limit, min_score)

    def correct(self, line: int, text: str | None, *, replaces: str | None = None) -> None:
        """Stores a line's true text, and marks the line as checked. It is on the disk on return.

        Args:
            line: The line's id, as a `Hit` has it.
            text: The whole line. An empty text removes a line that is no writing, and None goes
                back to what the model read.
            replaces: The text that you take the line to have. If someone has changed it meanwhile,
                nothing is stored.

        Raises:
            ValueError: There is no such line, it no longer has the text `replaces`, or the text has
                more than 10,000 characters.
            OSError: The archive cannot be written. It is then as it was.
        """
        line = whole_number("line", line, 0, 2**63)
        if text is not None:
            text = checked_text(text)
        with self._database.writing() as db:
            if (page := page_of_line(db, line)) is None:
                raise ValueError(f"{self._database.path}: it has no line {line}")
            (stored,) = load_lines(db, page, line)
            if replaces is not None and stored.text not in (replaces, text):
                raise ConflictError(f"someone has changed line {line} to: {stored.text}")
            save_corrections(db, page, {line: text})
        add_snapshots(self._database, page)

    def remove(self, *scans: StrPath, force: bool = False) -> int:
        """Takes scans out of the archive, with all their text. The files are not touched.

        Args:
            scans: The paths of scans or of their folders. They need not exist any more.
            force: Whether scans with checked lines are removed too.

        Returns:
            The number of scans that were removed.

        Raises:
            ValueError: The archive has no such scan, or one has checked lines. It is then as it
                was.
        """
        return remove_scans(self._database, list(map(Path, scans)), force)

    def pages(self) -> Iterator[Page]:
        """Yields each page with its corrections, in the order of the scans' names.

        A checked line has a confidence of 1, and its words' boxes come from forced alignment.
        The pages of a scan that has changed since it was read are left out, with a warning.
        """
        for stored, symbols in stored_pages(self._database):
            try:
                page = exported_page(stored, symbols, needs_scan=False)
            except ValueError as error:
                logging.getLogger("hwrc").warning("%s", error)
            else:
                yield page


def stored_page(database: Database, place: Place) -> tuple[StoredPage, SymbolTable]:
    with database.reading() as db:
        return load_page(database, db, place), load_symbols(db)


def stored_pages(
    database: Database, corrected_only: bool = False
) -> Iterator[tuple[StoredPage, SymbolTable]]:
    """Each has a transaction of its own, so that a slow caller does not keep writers waiting."""
    with database.reading() as db:
        places = list_pages(database, db, corrected_only)
    return (stored_page(database, place) for place in places if place.scan)


def exported_page(stored: StoredPage, symbols: SymbolTable, needs_scan: bool) -> Page:
    """Refuses the text of a scan that has changed, in which words may have been blacked out."""
    with contextlib.suppress(*() if needs_scan else (FileNotFoundError, NotADirectoryError)):
        check_unchanged(stored.blank.source, stored.scan)
    lines = []
    blocks: dict[int, int] = {}
    for line in filter(lambda line: line.text and not line.detached, stored.lines):
        shown = (
            with_text(line.read, line.scores, line.text, symbols) if line.correction else line.read
        )
        lines.append(dataclasses.replace(shown, block=blocks.setdefault(shown.block, len(blocks))))
    return dataclasses.replace(stored.blank, lines=tuple(lines))


def checked_text(text: object) -> str:
    if not isinstance(text, str):
        raise ValueError(f"text must be a string or None, not {type(text).__name__}")
    if len(text) > MAX_CORRECTION:
        raise ValueError(f"the text has {len(text)} characters; the limit is {MAX_CORRECTION}")
    if any(character == "\0" or "\ud800" <= character <= "\udfff" for character in text):
        raise ValueError("the text has a NUL or half of a surrogate pair")
    return clean_label(text)
