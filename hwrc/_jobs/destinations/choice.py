"""What -o and --format mean."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from hwrc._files.folders import is_archive
from hwrc._formats import FORMATS, check_available
from hwrc._images.pictures import IMAGE_SUFFIXES
from hwrc._jobs.destinations.base import Destination, Report
from hwrc._jobs.destinations.folder import Folder
from hwrc._jobs.destinations.protection import Protection
from hwrc._jobs.destinations.stream import Stream

# A file with one of these names would be taken for something that plain text is not.
_NOT_TEXT = IMAGE_SUFFIXES | set(
    ".xml .html .htm .xhtml .tei .alto .page .jsonl .ndjson .doc .odt .rtf .epub .xls .xlsx .ods "
    ".djvu .svg .zip .gz .db .sqlite".split()
)


class Outputs(NamedTuple):
    """It is an archive, or a folder, or else `files`: a path or standard output for each format."""

    formats: tuple[str, ...]
    files: dict[str, Path | None]
    folder: Path | None = None
    archive: Path | None = None

    @classmethod
    def of(cls, output: str | None, formats: Sequence[str], several_sources: bool) -> "Outputs":
        if output and is_archive(output) and not output.endswith("/"):
            if formats:
                raise ValueError("an archive has no --format; `hwrc convert` writes its text")
            return cls((), {}, archive=Path(output))
        to_folder = output is not None and _names_a_folder(output, several_sources)
        named = _format_of(output) if output and not to_folder else None
        if (
            output
            and not (to_folder or named or formats)
            and Path(output).suffix.lower() in _NOT_TEXT
        ):
            suffixes = ", ".join(format.suffix for format in FORMATS.values())
            raise ValueError(
                f"{output}: hwrc writes no such format; give --format, or one of {suffixes}"
            )
        formats = tuple(dict.fromkeys(formats)) or (named or "text",)
        if output is None and len(formats) > 1:
            raise ValueError("several formats need -o")
        for name in formats:
            check_available(name)
        if to_folder:
            return cls(formats, {}, Path(str(output)))
        if output is None or len(formats) == 1:
            return cls(formats, {formats[0]: Path(output) if output else None})
        stem = output[: -len(FORMATS[named].suffix)] if named else output
        return cls(formats, {name: Path(stem + FORMATS[name].suffix) for name in formats})

    def destination(
        self,
        scans: Sequence[Path],
        protection: Protection,
        emit: Callable[[bytes], None],
        report: Report,
        settings: str = "",
    ) -> Destination:
        """`scans` are files and folders. An archive is not opened here, as it needs the models."""
        tops = {os.path.abspath(path if path.is_dir() else path.parent) for path in scans}
        root = Path(os.path.commonpath(list(tops)))
        if self.folder:
            return Folder(self.folder, root, self.formats, settings, protection, report)
        return Stream(self.files, root, protection, emit, report)

    def check_holds(self, pages: int) -> None:
        if pages > 1 and any(FORMATS[name].one_page for name in self.files):
            raise ValueError("PAGE XML holds one page; give -o a folder")


def _format_of(output: str) -> str | None:
    fitting = (name for name, f in FORMATS.items() if output.lower().endswith(f.suffix))
    return max(fitting, key=lambda name: len(FORMATS[name].suffix), default=None)


def _names_a_folder(output: str, several_sources: bool) -> bool:
    path = Path(output)
    if path.exists() or output.endswith("/"):
        return path.is_dir() or not path.exists()
    return several_sources and not (_format_of(output) or path.suffix.lower() in _NOT_TEXT)
