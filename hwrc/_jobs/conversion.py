"""Pages from text that is stored already: in an archive, or in ALTO or PAGE files."""

import functools
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from hwrc._archive.archive import corrected_page, stored_page
from hwrc._archive.database import Database
from hwrc._archive.pages import list_pages
from hwrc._archive.scans import check_unchanged
from hwrc._datasets.layout import Layout
from hwrc._datasets.layout_xml import is_layout, read_layouts
from hwrc._files.folders import is_archive, walk
from hwrc._jobs.transcripts import Transcripts
from hwrc._results import Page
from hwrc._runtime.threads import BadInput, catching


class Source(NamedTuple):
    scan: Path
    number: int
    stored: tuple[Database, int] | Layout  # It is an archive and a page's id, or a layout file.


def sources_in(inputs: Sequence[Path], on_error: Callable[[BadInput], None]) -> Iterator[Source]:
    for path in inputs:
        if is_archive(path):
            database = Database(path)
            with database.reading() as db:
                entries = list_pages(db)
            yield from (
                Source(database.scan_path(e.path), e.number, (database, e.id)) for e in entries
            )
            continue
        # A page that is there as both ALTO and PAGE is taken from the file that was edited last.
        latest: dict[tuple[Path, int], tuple[int, Layout]] = {}
        for file in walk(path, on_error, {".xml"}) if path.is_dir() else [path]:
            try:
                for layout in read_layouts(file) if file == path or is_layout(file) else ():
                    key = Path(os.path.normpath(layout.image())), layout.number or layout.index + 1
                    found = file.stat().st_mtime_ns, layout
                    latest[key] = max(latest.get(key, found), found, key=lambda entry: entry[0])
            except (ValueError, OSError) as error:
                on_error(error)
        yield from (Source(*key, layout) for key, (_, layout) in latest.items())


class Conversion:
    def __init__(self, model: Path | None, needs_boxes: bool, needs_scans: bool) -> None:
        self._transcripts = Transcripts(model, needs_boxes, needs_scans)
        self._needs_scans = needs_scans
        self._check_unchanged = functools.lru_cache(1)(check_unchanged)  # Once for all its pages.

    def page(self, source: Source) -> Page | BadInput:
        return catching(self._page)(source)

    def _page(self, source: Source) -> Page:
        if isinstance(source.stored, Layout):
            return self._transcripts.page(source.stored)
        stored, symbols = stored_page(*source.stored)
        if self._needs_scans:
            self._check_unchanged(stored.blank.source, stored.sha256)
        return corrected_page(stored, symbols)
