"""Writes scans/1901/a.jpg into OUT/1901/a.jpg.txt. Its own extension keeps it from a.png.

The folder's record says what each file was made from and what was written into it. So a job can be
resumed, notices a changed scan or option, and never replaces what a person has edited.
"""

import contextlib
import hashlib
import os
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

from hwrc._files.atomic import write_atomically
from hwrc._files.fingerprint import Fingerprint, stamp_of
from hwrc._files.folders import relative_path
from hwrc._files.record import UNKNOWN, Entry, load_record, save_record
from hwrc._formats import FORMATS, render
from hwrc._formats.target import Target
from hwrc._jobs.destinations.base import Report, ScanResult, already_there
from hwrc._jobs.destinations.protection import Protection
from hwrc._results import layout_files_of

_SECONDS_A_SAVE = 1.0
_SAVING_SHARE = 0.02  # A long record is saved less often, so that a job's time stays linear.
_INCOMPLETE = "incomplete"


class Folder:
    """`settings` stands for the options of reading. With none, every file is written again."""

    needs_fingerprints = True

    def __init__(
        self,
        folder: Path,
        root: Path,
        formats: Sequence[str],
        settings: str,
        protection: Protection,
        report: Report,
    ) -> None:
        self._folder, self._root, self._formats, self._settings = folder, root, formats, settings
        self._protection, self._report = protection, report
        self._record = load_record(folder)
        self._saved = dict(self._record)
        self._fingerprints: dict[str, Fingerprint] = {}

    def pending(self, files: list[Path]) -> list[Path]:
        stems = {file: self._stem(file) for file in files}
        # A PDF that an earlier run wrote among the scans is not to be read in its turn.
        own = {os.path.abspath(f"{self._folder}/{stem}.pdf") for stem in stems.values()}
        stems = {file: stem for file, stem in stems.items() if os.path.abspath(file) not in own}
        self._follow_renamed_scans(stems)
        free = [file for file, stem in stems.items() if self._is_free(file, stem)]
        suffixes = [FORMATS[format].suffix for format in self._formats]
        # Every format is looked at, as that also names the files that have been edited.
        done = {f: [self._is_done(f, stems[f], suffix) for suffix in suffixes] for f in free}
        waiting = [file for file in free if not all(done[file])]
        self._save()
        if count := len(free) - len(waiting):
            self._report.say(already_there(count, len(free), self._folder))
        return waiting

    def store(self, scans: Iterable[ScanResult]) -> None:
        due = time.monotonic() + _SECONDS_A_SAVE
        try:
            for scan in scans:
                errors = scan.errors
                for format in self._formats:
                    self._write_format(scan, format, errors)
                for error in errors:
                    self._report.fail(error)
                if (start := time.monotonic()) > due:
                    self._save()
                    due = start + max(_SECONDS_A_SAVE, (time.monotonic() - start) / _SAVING_SHARE)
        finally:
            self._save()

    def _stem(self, scan: Path) -> str:
        return os.path.abspath(scan)[len(os.path.join(self._root, "")) :].replace(os.sep, "/")

    def _save(self) -> None:
        if self._record != self._saved:
            save_record(self._folder, self._record)
            self._saved = dict(self._record)

    def _fingerprint(self, path: str | Path, known: Fingerprint = UNKNOWN) -> Fingerprint:
        """Returns `UNKNOWN` for a file that is missing or cannot be read."""
        key = os.path.abspath(path)
        if key not in self._fingerprints:
            try:
                self._fingerprints[key] = Fingerprint.of(path, known)
            except OSError:
                return UNKNOWN
        return self._fingerprints[key]

    def _output(self, name: str) -> Fingerprint:
        known = self._record[name].output if name in self._record else UNKNOWN
        return self._fingerprint(os.path.join(self._folder, name), known)

    def _is_edited(self, name: str) -> bool:
        """A file that hwrc does not know to be its own counts as edited."""
        written = self._record[name].output if name in self._record else UNKNOWN
        return self._output(name).sha256 not in ("", written.sha256)

    def _is_free(self, scan: Path, stem: str) -> bool:
        """Reading 1902/001.jpg into a folder must not replace the text of 1901/001.jpg."""
        for name in (stem + FORMATS[format].suffix for format in self._formats):
            if self._protection.overwrite or not (entry := self._record.get(name)):
                continue
            other = os.path.join(self._folder, entry.source)
            if os.path.abspath(other) == os.path.abspath(scan) or self._output(name) == UNKNOWN:
                continue
            if self._fingerprint(other, entry.scan).sha256 not in (
                "",
                self._fingerprint(scan).sha256,
            ):
                self._report.fail(
                    ValueError(
                        f"{scan}: {self._folder / name} was made from {os.path.normpath(other)}; "
                        "give -o another folder, name both inputs at once, or use --overwrite"
                    )
                )
                return False
        return True

    def _is_done(self, scan: Path, stem: str, suffix: str) -> bool:
        name = stem + suffix
        entry = self._record.get(name)
        if (
            not entry
            or not self._settings
            or self._protection.overwrite
            or self._output(name) == UNKNOWN
        ):
            return False
        now = self._fingerprint(scan, entry.scan)
        if not entry.scan.sha256 and self._was_done_by_its_date(scan, name):
            entry = entry._replace(scan=now, settings=self._settings, suffix=suffix)
        if (entry.scan.sha256, entry.settings) != (now.sha256, self._settings):
            return False
        if not self._is_edited(name):
            entry = entry._replace(output=self._output(name))
        elif entry.output != UNKNOWN:
            self._report.say(f"{self._folder / name}: it has been edited, and is left alone")
        if entry.scan != now:
            entry = entry._replace(source=relative_path(scan, self._folder), scan=now)
        self._record[name] = entry
        return True

    def _was_done_by_its_date(self, scan: Path, name: str) -> bool:
        """A record of format 1 has no checksums, so an output is taken as it was judged then."""
        entry, status = self._record[name], scan.stat()
        is_same = (entry.source, entry.scan.size) == (
            relative_path(scan, self._folder),
            status.st_size,
        )
        return is_same and (self._folder / name).stat().st_mtime_ns >= status.st_mtime_ns

    def _follow_renamed_scans(self, stems: dict[Path, str]) -> None:
        """Gives each edited file the new name of its scan. The others are simply written again."""
        stranded = {
            name: entry
            for name, entry in self._record.items()
            if entry.output != UNKNOWN
            and self._is_edited(name)
            and self._fingerprint(self._folder / entry.source, entry.scan).sha256
            != entry.scan.sha256
        }
        by_content = (
            {self._fingerprint(scan).sha256: scan for scan in reversed(stems)} if stranded else {}
        )
        moves = {
            stems[scan] + entry.suffix: (name, scan)
            for name, entry in stranded.items()
            if entry.scan.sha256
            and (scan := by_content.get(entry.scan.sha256))
            and stems[scan] + entry.suffix != name
        }
        while blocked := [
            new for new in moves if self._is_edited(new) and new not in dict(moves.values())
        ]:
            del moves[blocked[0]]
        # Scans may have swapped names, so every file is set aside before any takes its new one.
        for name, _ in moves.values():
            os.replace(self._folder / name, self._folder / f"{name}.moving")
            del self._record[name]
        for new, (name, scan) in moves.items():
            self._move(self._folder / f"{name}.moving", self._folder / new, scan)
            self._record[new] = stranded[name]._replace(source=relative_path(scan, self._folder))
            self._report.say(
                f"{self._folder / name}: its scan is now {scan}, so it is now {self._folder / new}"
            )
        if moves:
            self._fingerprints.clear()

    def _move(self, file: Path, target: Path, scan: Path) -> None:
        from hwrc._formats.layouts.files import is_layout, with_image

        if is_layout(file):
            way = Target(target, root=self._root).way_to(str(scan))
            with contextlib.suppress(ValueError):  # An edit has broken it, and it moves as it is.
                write_atomically(file, with_image(file, scan.name, way))
        target.parent.mkdir(parents=True, exist_ok=True)
        os.replace(file, target)

    def _write_format(
        self, scan: ScanResult, format: str, errors: list[ValueError | OSError]
    ) -> None:
        pages, stem, suffix = scan.pages_for(format), self._stem(scan.path), FORMATS[format].suffix
        parts = {suffix: pages} if pages else {}
        if FORMATS[format].one_page:  # The first page goes last, as the sign that all are there.
            parts = {f".{p.number}" * (p.number > 1) + suffix: [p] for p in pages[::-1]}
        for ending, part in parts.items():
            path = self._folder / (stem + ending)
            try:
                data = render(part, format, Target(path, False, errors.append, self._root))
                settings = _INCOMPLETE if errors else self._settings
                entry = Entry(
                    relative_path(scan.path, self._folder),
                    scan.fingerprint or UNKNOWN,
                    settings,
                    ending,
                )
                self._write(stem + ending, data, entry, layout_files_of(part))
            except (OSError, ValueError) as error:
                errors.append(error)
        number = len(scan.results) + 1  # The scan may have had more pages before.
        while (
            pages
            and (name := f"{stem}.{number}{suffix}") in self._record
            and not self._is_edited(name)
        ):
            (self._folder / name).unlink(missing_ok=True)
            del self._record[name]
            number += 1

    def _write(self, name: str, data: bytes, entry: Entry, inputs: list[Path]) -> None:
        path, sha256, old = (
            self._folder / name,
            hashlib.sha256(data).hexdigest(),
            self._record.get(name),
        )
        self._fingerprints.pop(os.path.abspath(path), None)  # It may have been edited meanwhile.
        if self._output(name).sha256 != sha256:
            if self._is_edited(name) and not self._protection.overwrite:
                if (
                    old
                    and entry.settings
                    and (old.scan.sha256, old.settings) == (entry.scan.sha256, entry.settings)
                ):
                    return  # Only another format was missing.
                raise ValueError(
                    f"{path}: it has been edited, or is not hwrc's, so only --overwrite replaces it"
                )
            self._protection.check_is_no_input(path, *inputs)
            write_atomically(path, data)
        self._fingerprints.pop(os.path.abspath(path), None)
        self._record[name] = entry._replace(output=Fingerprint(stamp_of(path.stat()), sha256))
