"""The checked lines of an archive, as labelled samples."""

from collections.abc import Iterator
from pathlib import Path

from hwrc._archive.archive import stored_pages
from hwrc._archive.database import Database
from hwrc._archive.pages import check_unchanged
from hwrc._datasets.sample import Fault, Sample
from hwrc._runtime.checks import describe
from hwrc._segmentation.outlines import Outline


def checked_lines(path: Path) -> Iterator[Sample | Fault]:
    pages = [page for page, _ in stored_pages(Database(path), corrected_only=True)]
    if not any(line.correction for page in pages for line in page.lines):
        raise ValueError(f"{path}: it has no checked lines; `hwrc serve` is for checking them")
    for _, page, scan, lines in pages:
        try:
            check_unchanged(page.source, scan)
        except (ValueError, OSError) as error:
            yield Fault(describe(error))
            continue
        for line in filter(lambda line: line.correction, lines):
            origin, read = f"{path}, line {line.id}", line.read
            if line.detached:
                yield Fault(f"{origin}: {page.source} has changed, and no longer shows it", False)
                continue
            outline = Outline.of_reading(read, page, path)
            writer = f"{page.source}, page {page.number}"
            yield Sample(origin, Path(page.source), line.text, writer, outline, page=page.number)
