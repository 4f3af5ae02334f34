"""What the commands know of a destination."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from hwrc._files.fingerprint import Fingerprint
from hwrc._results import Page, UnreadPage
from hwrc._runtime.threads import BadInput


class ScanResult(NamedTuple):
    path: Path
    results: Sequence[Page | BadInput]  # There is one for each page, or one if it cannot be opened.
    fingerprint: Fingerprint | None = None  # It was taken before the scan was read.

    @property
    def errors(self) -> list[BadInput]:
        return [result for result in self.results if not isinstance(result, Page)]

    def pages_for(self, format: str) -> list[Page]:
        """A PDF keeps the pages that could not be read, as long as some page of their file
        could."""
        pages = [result for result in self.results if isinstance(result, Page)]
        if format != "pdf" or not pages:
            return pages
        return [
            result if isinstance(result, Page) else UnreadPage((), 0, 0, str(self.path), number)
            for number, result in enumerate(self.results, 1)
        ]


class Report(NamedTuple):
    fail: Callable[[BadInput], None]  # What it gets makes the exit status 1.
    say: Callable[[str], None]


class Destination(Protocol):
    needs_fingerprints: bool

    def pending(self, files: list[Path]) -> list[Path]:
        """Returns the scans whose results it does not have yet, and can take."""

    def store(self, scans: Iterable[ScanResult]) -> None: ...


def already_there(done: int, total: int, where: Path) -> str:
    return f"{done} of {total} files are in {where} already; --overwrite reads them again"
