"""Decides whether a file may be replaced. Every command that writes one asks here first."""

import contextlib
import functools
import os
from collections.abc import Iterable
from pathlib import Path

from hwrc._files.folders import is_archive, resolved
from hwrc._images.pictures import IMAGE_SUFFIXES, looks_like_an_image


class Protection:
    """`overwrite` lifts every rule but the one for inputs."""

    def __init__(self, inputs: Iterable[Path | None], overwrite: bool = False) -> None:
        self._inputs, self.overwrite = list(filter(None, inputs)), overwrite

    def check(self, target: Path) -> None:
        self.check_is_no_input(target)
        if not self.overwrite and os.path.isfile(target) and (kind := self._precious(target)):
            raise ValueError(f"{target}: it is {kind}, so only --overwrite replaces it")

    def check_is_no_input(self, target: Path, *others: Path) -> None:
        identity = _identity(target)
        if identity and (identity in self._identities or identity in map(_identity, others)):
            raise ValueError(f"{target} is one of the inputs")

    @functools.cached_property
    def _identities(self) -> set[tuple[int, int] | None]:
        return set(map(_identity, self._inputs))

    def _precious(self, target: Path) -> str | None:
        with target.open("rb") as file:
            head = file.read(4096)
        if not head or b"tEXtSoftware\0hwrc " in head:
            return None
        if head.startswith(b"SQLite format 3") or is_archive(target):
            return "an archive"
        if head.startswith(b"%PDF-"):
            from hwrc._formats.pdf import is_ours

            # Where our own PDFs are being read, as in `-o *.pdf`, they are someone's scans.
            beside = (
                p
                for p in self._inputs
                if p.suffix == target.suffix and resolved(p).parent == resolved(target).parent
            )
            if not is_ours(target):
                return "a PDF that hwrc did not make"
            return (
                "a scan like the inputs"
                if any(map(is_ours, filter(os.path.isfile, beside)))
                else None
            )
        if target.suffix.lower() in IMAGE_SUFFIXES or looks_like_an_image(target):
            return "a scan"
        return "a corrected transcription" if _has_corrections(target) else None


def _identity(path: Path) -> tuple[int, int] | None:
    """Two paths have the same if they lead to one file. A pipe or a device has none."""
    return ((status := path.stat()).st_dev, status.st_ino) if os.path.isfile(path) else None


def _has_corrections(path: Path) -> bool:
    """Whether it is an ALTO or PAGE file with text that hwrc did not write."""
    from hwrc._formats.layouts.files import is_layout, read_layouts
    from hwrc._formats.layouts.naming import has_marks

    with contextlib.suppress(ValueError):
        layouts = read_layouts(path) if is_layout(path) else []
        return any(
            line.text
            and not line.is_unchecked
            and (
                has_marks([line.id]) or not (layout.has_marks or layout.software.startswith("hwrc"))
            )
            for layout in layouts
            for line in layout.lines
        )
    return False
