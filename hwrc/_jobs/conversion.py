"""Pages from text that is stored already: in an archive, or in ALTO or PAGE files."""

import functools
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from hwrc._archive.archive import exported_page, stored_page
from hwrc._archive.database import Database
from hwrc._archive.pages import Place, main_places, places_of
from hwrc._files.fingerprint import Fingerprint
from hwrc._files.folders import is_archive, walk
from hwrc._files.zips import opened
from hwrc._formats import FORMATS
from hwrc._formats.layouts.files import best_layouts, read_layouts
from hwrc._formats.layouts.model import Layout
from hwrc._jobs.destinations.archive import name_unreviewed
from hwrc._jobs.destinations.base import Report, ScanResult
from hwrc._jobs.transcripts import Transcripts
from hwrc._results import Page
from hwrc._runtime.threads import catching


class _InArchive(NamedTuple):
    database: Database
    place: Place


class Conversion:
    """With `copies`, a scan that only repeats the pages of others is converted too."""

    def __init__(
        self,
        inputs: Sequence[Path],
        formats: Sequence[str],
        copies: bool,
        model: Path | None,
        report: Report,
    ) -> None:
        self._needs_scans = "pdf" in formats
        needs_boxes = any(FORMATS[name].has_boxes for name in formats)
        self._transcripts = Transcripts(model, needs_boxes, self._needs_scans)
        self.scans: dict[Path, list[Layout | _InArchive]] = defaultdict(list)
        for path in inputs:
            if is_archive(path):
                self._add_archive(Database(path), copies, report)
                continue
            for layout in layouts_in(path, report):
                self.scans[Path(os.path.normpath(layout.image()))].append(layout)
        for sources in self.scans.values():
            sources.sort(key=lambda s: s.number or 0 if isinstance(s, Layout) else s.place.number)

    @property
    def layout_files(self) -> list[Path]:
        return [s.path for sources in self.scans.values() for s in sources if isinstance(s, Layout)]

    def results(self, scans: Sequence[Path]) -> Iterator[ScanResult]:
        for scan in scans:
            sources = self.scans[scan]
            known = sources[0].place.scan if isinstance(sources[0], _InArchive) else None
            now = catching(functools.partial(Fingerprint.of, known=known))(scan)
            pages = list(map(catching(self._page), sources))
            yield ScanResult(scan, pages, now if isinstance(now, Fingerprint) else None)

    def _add_archive(self, database: Database, copies: bool, report: Report) -> None:
        with database.reading() as db:
            places = [place for place in places_of(db) if place.scan]
        main = {place.path for place in main_places(database, places)}
        for place in places:
            if place.path in main or (copies and database.has_file(place.path)):
                self.scans[database.scan_path(place.path)].append(_InArchive(database, place))
        name_unreviewed(database, report)

    def _page(self, source: Layout | _InArchive) -> Page:
        if isinstance(source, Layout):
            return self._transcripts.page(source)
        return exported_page(*stored_page(*source), self._needs_scans)


def layouts_in(path: Path, report: Report, unpack_into: Path | None = None) -> list[Layout]:
    try:
        if (path := opened(path, unpack_into)).is_dir():
            return best_layouts(walk(path, report.fail, {".xml"}), report.fail)
        return read_layouts(path)
    except (ValueError, OSError) as error:
        report.fail(error)
        return []
