"""Takes the lines of ALTO or PAGE files, or of another archive, into an archive."""

import dataclasses
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hwrc._archive.database import Database, load_symbols, save_symbols
from hwrc._archive.editing import change_lines
from hwrc._archive.merging import in_place_of, share_a_place
from hwrc._archive.pages import StoredLine, load_lines, load_page, main_places, places_of
from hwrc._archive.scans import pages_in, still_to_read
from hwrc._archive.storing import ScanReading, add_snapshots, register, store
from hwrc._files.fingerprint import Fingerprint
from hwrc._files.folders import is_archive, scans_folder
from hwrc._formats.layouts.model import Layout
from hwrc._formats.layouts.naming import whole_pixels
from hwrc._images.pictures import Document, Picture, open_document
from hwrc._jobs.conversion import layouts_in
from hwrc._jobs.destinations.archive import name_unreviewed
from hwrc._jobs.destinations.base import Report
from hwrc._jobs.given_lines import GivenLine, LineReader, with_corrections
from hwrc._jobs.settings import settings_of
from hwrc._reading.pipeline import Pipeline, tokens_of
from hwrc._results import DetailedPage, Line, Points, box_of, page_rotation, page_title


class _Source(NamedTuple):
    scan: Path
    number: int
    lines: Layout | list[GivenLine]


class Importing:
    """A line that was checked differently here is a conflict, and stays unless `overwrite`."""

    def __init__(self, archive: Path, model: Path | None, overwrite: bool, report: Report) -> None:
        self._database = Database(archive, create=True)
        self._overwrite, self._report = overwrite, report
        settings = settings_of({"model": model, "finder": None, "imported": True})
        reading, symbols = register(self._database, settings, tokens_of(model))
        self._reader = LineReader(Pipeline(model, symbols=symbols, warns=False), symbols, reading)

    def run(self, inputs: Sequence[Path]) -> int:
        """Returns the number of pages that it has found."""
        sources = [source for path in inputs for source in self._sources(path)]
        opened: Document | None = None
        for source in sources:
            try:
                if opened is None or opened.name != str(source.scan):
                    opened = self._with_scan(source.scan)
                self._import(source, opened)
            except (ValueError, OSError) as error:
                self._report.fail(error)
        add_snapshots(self._database)
        return len(sources)

    def _sources(self, path: Path) -> Iterator[_Source]:
        if not is_archive(path):
            for layout in layouts_in(path, self._report, scans_folder(self._database.path)):
                for _, message in layout.faults():
                    self._report.fail(ValueError(message))
                yield _Source(Path(os.path.normpath(layout.image())), layout.number or 1, layout)
            return
        other = Database(path)
        # A colleague's archive may come back without its scans, which are here under any name.
        with self._database.reading() as db:
            ours = dict(db.execute("SELECT sha256, path FROM scans"))
        with other.reading() as db:
            places = main_places(other, [place for place in places_of(db) if place.scan])
            pages = [load_page(other, db, place) for place in places]
        for _, blank, scan, lines in pages:
            assert scan
            own = ours.get(scan.sha256)
            file = self._database.scan_path(own) if own else Path(blank.source)
            if file.is_file() and Fingerprint.of(file, scan).sha256 != scan.sha256:
                self._report.fail(ValueError(f"{file}: the scan has changed since {path} read it"))
                continue
            given = [GivenLine(line.read, line.correction) for line in lines if not line.detached]
            yield _Source(file, blank.number, given)
        name_unreviewed(other, self._report)

    def _with_scan(self, scan: Path) -> Document:
        """Opens the scan. If it is new or has changed, its pages are stored with no lines."""
        database, fingerprint, document = self._database, Fingerprint.of(scan), open_document(scan)
        still_to_read(database, [scan], self._reader.reading)  # It follows a scan that has moved.
        with database.writing() as db:
            path = database.stored_path(scan)
            known = db.execute("SELECT sha256 FROM scans WHERE path = ?", [path]).fetchone()
            if known != (fingerprint.sha256,):
                pages = [
                    DetailedPage((), p.width, p.height, str(scan), number, digest=p.digest())
                    for number, p in enumerate((page() for page in document.pages), 1)
                ]
                reading = ScanReading(scan, fingerprint, pages, complete=False)
                store(database, db, reading, self._reader.reading, self._reader.symbols)
        return document

    def _import(self, source: _Source, document: Document) -> None:
        picture, title = document.page(source.number), page_title(document.name, source.number)
        given = source.lines if isinstance(source.lines, list) else _lines_of(source.lines, picture)
        lines = self._reader.read(picture, document.name, given)
        with self._database.writing() as db:
            page = pages_in(db, self._database.stored_path(source.scan)).get(source.number)
            if page is None:
                raise ValueError(f"{title}: the archive could not read this page")
            symbols, old = load_symbols(db), load_lines(db, page)
            change_lines(
                db, page, self._merged(old, with_corrections(lines, given, symbols), title)
            )
            save_symbols(db, symbols)
            if lines and not old:
                angle = page_rotation(float(np.median([line.scores.angle for line in lines])))
                db.execute("UPDATE pages SET rotation = ? WHERE id = ?", [angle, page])

    def _merged(self, old: list[StoredLine], new: list[StoredLine], title: str) -> list[StoredLine]:
        """The imported lines give the order. A line that they do not touch stays."""
        shown = [line for line in old if not line.detached]
        same = {line.read.polygon: line for line in shown}
        lines: list[StoredLine] = []
        replaced: set[int | None] = set()
        for line in new:
            twin = same.get(line.read.polygon)
            rivals = [twin] if twin else [o for o in shown if share_a_place(line.read, o.read)]
            checked = [other for other in rivals if other.correction is not None]
            agrees = [other.correction for other in checked] == [line.correction]
            is_conflict = checked and line.correction is not None and not agrees
            if is_conflict and not self._overwrite:
                texts = " / ".join(other.text or "(removed)" for other in checked)
                message = (
                    f'kept "{texts}", and not the imported "{line.text}"; --overwrite takes it'
                )
                self._report.fail(ValueError(f"{title}, line {checked[0].id}: {message}"))
            stays = checked or (twin and line.correction is None)
            if stays and not (is_conflict and self._overwrite):
                lines += [other for other in checked or rivals if other not in lines]
            else:
                replaced |= {other.id for other in rivals}
                is_a_cell = rivals and line.read.table is None and rivals[0].read.table is not None
                lines.append(in_place_of(line, rivals[0]) if is_a_cell else line)
        if [line.id for line in lines] != [line.id for line in shown if line in lines]:
            lines = [dataclasses.replace(line, pinned=True) for line in lines]
        taken = replaced | {line.id for line in lines}
        return _with_others(lines, old, taken)


def _with_others(
    lines: list[StoredLine], old: list[StoredLine], taken: set[int | None]
) -> list[StoredLine]:
    """Each of the old lines that is not taken follows the line that it followed before."""
    lines, at = list(lines), 0
    for line in old:
        if line.id not in taken:
            lines.insert(at, line)
            at += 1
        else:
            near = (n for n, other in enumerate(lines, 1) if share_a_place(line.read, other.read))
            at = next(near, at)
    return lines


def _lines_of(layout: Layout, picture: Picture) -> list[GivenLine]:
    is_as_stored = layout.frame.view(picture) is not picture

    def placed(points: np.ndarray | None) -> Points:
        turned = picture.from_stored(points) if is_as_stored and points is not None else points
        return whole_pixels(turned)

    given = []
    for line in layout.placed_on(picture).lines:
        if line.polygon is None:
            continue
        polygon, is_checked = placed(line.polygon), bool(line.text) and not line.is_unchecked
        text = "" if is_checked else line.text
        own = Line(text, box_of(polygon), 0, (), placed(line.baseline), polygon, line.region)
        given.append(GivenLine(own, line.text if is_checked else None))
    return given
