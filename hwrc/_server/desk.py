"""What the page asks of the reader and the writers: reading scans and lines, and exporting."""

import functools
import hashlib
import io
import itertools
import re
import threading
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hwrc._archive.database import Database
from hwrc._archive.pages import StoredLine, StoredPage, check_unchanged
from hwrc._archive.storing import register
from hwrc._files.atomic import write_atomically
from hwrc._files.fingerprint import Fingerprint
from hwrc._files.folders import scans_folder
from hwrc._formats import FORMATS, check_available, render
from hwrc._formats.target import Target
from hwrc._images.pictures import IMAGE_SUFFIXES, open_document
from hwrc._jobs.conversion import Conversion
from hwrc._jobs.destinations.archive import ArchiveFile
from hwrc._jobs.destinations.base import Report
from hwrc._jobs.given_lines import GivenLine, LineReader
from hwrc._jobs.reading import Reading
from hwrc._jobs.settings import settings_of
from hwrc._reading.pipeline import Pipeline, tokens_of
from hwrc._runtime.checks import one_of
from hwrc._runtime.threads import BadInput


class Options(NamedTuple):
    flags: dict[str, Any]  # These are the flags of `hwrc read`.
    arguments: dict[str, Any]  # These are the pipeline's.


class Desk:
    """`options` gives those that the archive is read with. It is asked when they are needed."""

    def __init__(self, database: Database, options: Callable[[], Options]) -> None:
        self._database, self._options = database, functools.cache(options)
        self._lock = threading.Lock()  # One scan at a time is stored and read.

    @functools.cached_property
    def _reader(self) -> LineReader:
        flags, arguments = self._options()
        reading, symbols = register(self._database, settings_of(flags), tokens_of(flags["model"]))
        return LineReader(Pipeline(**arguments, symbols=symbols, warns=False), symbols, reading)

    def read_lines(self, page: StoredPage, given: Sequence[GivenLine]) -> list[StoredLine]:
        source = page.blank.source
        check_unchanged(source, page.scan)
        return self._reader.read(open_document(source).page(page.blank.number), source, given)

    def add_scan(self, name: str, data: bytes) -> list[BadInput]:
        """Stores it beside the archive, reads it, and returns the faults of its pages."""
        name = re.sub(r'[\0-\x1f\\/:*?"<>|]', "_", name).strip(". ")[-100:]
        if Path(name).suffix.lower() not in IMAGE_SUFFIXES:
            raise ValueError(f"{name}: it is not named like an image or a PDF")
        try:
            open_document(data).page(1).reduced(8)
        except ValueError as error:
            raise ValueError(str(error).replace("<bytes>", name)) from None
        faults: list[BadInput] = []
        with self._lock:
            (flags, _), pipeline = self._options(), self._reader.pipeline
            report, tokens = Report(faults.append, lambda _: None), tokens_of(flags["model"])
            archive = ArchiveFile(self._database.path, settings_of(flags), tokens, False, report)
            files = archive.pending([_stored(scans_folder(self._database.path) / name, data)])
            archive.store(Reading(flags["level"], False, True)(pipeline, files))
        return faults

    def export(self, format: str) -> tuple[str, bytes]:
        """Returns a file's name and content. It is refused if any page would be missing."""
        one_of("format", format, FORMATS)
        check_available(format)
        path, kind, faults = self._database.path, FORMATS[format], list[BadInput]()
        conversion = Conversion(
            [path], [format], False, None, Report(faults.append, lambda _: None)
        )
        scans = list(conversion.results(list(conversion.scans)))
        if faults := faults + [error for scan in scans for error in scan.errors]:
            raise faults[0]
        if not (pages := [page for scan in scans for page in scan.pages_for(format)]):
            raise ValueError("the archive has no pages yet")
        target = Target(path, root=path.parent, has_several_scans=len(scans) > 1)
        if not kind.one_page or len(pages) == 1:
            return path.stem + kind.suffix, render(pages, format, target)
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as bundle:
            for number, page in enumerate(pages, 1):
                name = f"{number:04}-{Path(page.source).name}{kind.suffix}"
                bundle.writestr(
                    name.encode(errors="replace").decode(), render([page], format, target)
                )
        return f"{path.stem}-{format}.zip", file.getvalue()


def _stored(path: Path, data: bytes) -> Path:
    """Another scan of the same name is never replaced."""
    digest = hashlib.sha256(data).hexdigest()
    names = (path.with_stem(f"{path.stem}-{n}") if n > 1 else path for n in itertools.count(1))
    free = next(
        name for name in names if not name.exists() or Fingerprint.of(name).sha256 == digest
    )
    if not free.exists():
        write_atomically(free, data)
    return free
