"""Writes all pages together: to standard output, or into one file for each format."""

from collections.abc import Callable, Iterable
from pathlib import Path

from hwrc._files.atomic import write_atomically
from hwrc._files.folders import relative_path
from hwrc._files.record import Entry, load_record, save_record
from hwrc._formats import FORMATS, render
from hwrc._formats.target import Target
from hwrc._jobs.destinations.base import Report, ScanResult
from hwrc._jobs.destinations.protection import Protection
from hwrc._results import Page, layout_files_of


class Stream:
    """`files` has a path for each format, or None for one that goes to `emit`."""

    needs_fingerprints = False

    def __init__(
        self,
        files: dict[str, Path | None],
        root: Path,
        protection: Protection,
        emit: Callable[[bytes], None],
        report: Report,
    ) -> None:
        self._files, self._protection = files, protection
        self._target = Target(on_error=report.fail, root=root)
        self._emit, self._report = emit, report
        for path in filter(None, files.values()):
            protection.check(path)

    def pending(self, files: list[Path]) -> list[Path]:
        self._target = self._target._replace(has_several_scans=len(files) > 1)
        return files

    def store(self, scans: Iterable[ScanResult]) -> None:
        gathered: dict[str, list[Page]] = {format: [] for format in self._files}
        started = False
        for scan in scans:
            for error in scan.errors:
                self._report.fail(error)
            for format, path in self._files.items():
                pages = scan.pages_for(format)
                if path or not FORMATS[format].streams:
                    gathered[format] += pages
                elif pages:
                    self._emit(render(pages, format, self._target._replace(continued=started)))
                    started = True
        for format, pages in gathered.items():
            if pages and (data := self._written(pages, format)):
                self._emit(data)

    def _written(self, pages: list[Page], format: str) -> bytes | None:
        """Writes the format's file, or returns its bytes if it has none."""
        path = self._files[format]
        target = self._target._replace(path=path)
        try:
            data = render(pages, format, target)
            if path is None:
                return data
            self._protection.check_is_no_input(path, *layout_files_of(pages))
            write_atomically(path, data)
            source = pages[0].source
            if FORMATS[format].is_layout and path.is_file() and target.hides_way_to(source):
                # The file does not say where its image is, and converting it needs to know.
                entry = Entry(relative_path(source, path.parent))
                save_record(path.parent, load_record(path.parent) | {path.name: entry})
        except (OSError, ValueError) as error:
            self._report.fail(error)
        return None
