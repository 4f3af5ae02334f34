"""An OCR-D workspace's mets.xml, which says what files belong to one page."""

import functools
import os
from pathlib import Path

from lxml import etree

from hwrc._files.text import read_bytes
from hwrc._files.zips import METS_FILE

_HREF = "{http://www.w3.org/1999/xlink}href"


def files_with(path: Path) -> list[Path]:
    """Returns the files of the page that `path` belongs to, if a workspace holds it."""
    folder = Path(os.path.abspath(path)).parent
    for mets in (folder / METS_FILE, folder.parent / METS_FILE):
        if os.path.isfile(mets):
            return _pages(mets, mets.stat().st_mtime_ns).get(folder / path.name, [])
    return []


@functools.lru_cache(4)
def _pages(mets: Path, _modified: int) -> dict[Path, list[Path]]:
    try:
        root = etree.fromstring(read_bytes(mets).lstrip())
    except etree.XMLSyntaxError as error:
        raise ValueError(f"{mets}: not well-formed XML: {error.msg}") from None
    files = {
        file.get("ID"): Path(os.path.normpath(mets.parent / href.removeprefix("file://")))
        for file in root.iter("{*}file")
        for place in file.iter("{*}FLocat")
        if (href := place.get(_HREF, "")) and "://" not in href.removeprefix("file://")
    }
    pages = (
        [files[key] for part in page.findall("{*}fptr") if (key := part.get("FILEID")) in files]
        for page in root.iter("{*}div")
    )
    return {file: page for page in pages for file in page}
