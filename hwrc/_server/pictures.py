"""Pictures of an archive's pages and lines. No file is ever sent as it is stored."""

import functools
import io
import threading

import numpy as np
from PIL import Image

from hwrc import _core
from hwrc._archive.database import Database
from hwrc._archive.pages import StoredPage, check_unchanged
from hwrc._images.pictures import open_document
from hwrc._results import axes_at
from hwrc._runtime.checks import describe
from hwrc._server.views import NotFoundError, find_lines, find_page, strip_of

_MOST_PIXELS = 16_000_000  # A larger scan is reduced to this.
_PAGE_SIDE = 4800
_LINE_SIZE = 2400, 200
_PAGES_KEPT = 8


class Pictures:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._decoded = functools.lru_cache(_PAGES_KEPT)(_decode)
        self._lock = threading.Lock()  # A page's lines are asked for together, and decode it once.

    def fault(self, key: int) -> str | None:
        """Why a page's scan cannot be shown."""
        try:
            self._pixels(self._page(key))
        except (ValueError, OSError) as error:
            return describe(error)
        return None

    def of_page(self, key: int) -> bytes:
        return _jpeg(self._pixels(self._page(key)), (_PAGE_SIDE, _PAGE_SIDE))

    def of_line(self, key: int) -> bytes:
        with self._database.reading() as db:
            found = find_lines(self._database, db, [key])
        if not found or found[0][1].detached:
            raise NotFoundError(f"{self._database.path} has no picture of line {key}")
        page, line = found[0]
        grey, (low, high) = self._pixels(page), strip_of(line.read, line.scores.angle)
        scale = np.divide(grey.shape[::-1], (page.blank.width, page.blank.height))
        to_page, zoom = axes_at(line.scores.angle).T * scale[:, None], scale.max()
        matrix = np.column_stack([to_page / zoom, to_page @ low]).ravel().tolist()
        width, height = (
            np.clip(np.ceil((high - low) * zoom), 1, sum(grey.shape)).astype(int).tolist()
        )
        return _jpeg(_core.warp_affine(grey, matrix, width, height, 255), _LINE_SIZE)

    def _page(self, key: int) -> StoredPage:
        with self._database.reading() as db:
            return find_page(self._database, db, key)

    def _pixels(self, page: StoredPage) -> np.ndarray:
        # Without this check, someone else's archive could show any image on this computer.
        check_unchanged(page.blank.source, page.scan)
        with self._lock:
            return self._decoded(page.blank.source, page.blank.number, page.scan)


def _decode(path: str, number: int, _scan: object) -> np.ndarray:
    picture = open_document(path).page(number)
    return picture.reduced(max(1, (picture.width * picture.height / _MOST_PIXELS) ** 0.5))


def _jpeg(grey: np.ndarray, most: tuple[int, int]) -> bytes:
    image, file = Image.fromarray(grey), io.BytesIO()
    image.thumbnail(most)
    image.save(file, "JPEG", quality=85)
    return file.getvalue()
