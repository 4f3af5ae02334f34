"""What a writer may know of where its bytes go."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from hwrc._files.folders import relative_path


def _raise(error: ValueError | OSError) -> None:
    raise error


class Target(NamedTuple):
    path: Path | None = None  # It is None for a stream.
    continued: bool = False  # Earlier pages have been written, and a heading with them.
    on_error: Callable[[ValueError | OSError], None] = _raise  # It gets a page that is left out.
    root: Path | None = None  # It holds the collection. By default it is each image's own folder.
    has_several_scans: bool = False

    def way_to(self, source: str) -> str | None:
        """Returns the path from here to an image, unless its name alone will do.

        Outputs get published, so the path names no folder above the collection's. If it would have
        to, it starts at the collection instead, and `hides_way_to` is true.
        """
        way = self._full_way(source)
        way = relative_path(source, self._root_of(source)) if self.hides_way_to(source) else way
        return None if way == os.path.basename(source) else way

    def hides_way_to(self, source: str) -> bool:
        named = [part for part in self._full_way(source).split("/") if part != ".."]
        return len(named) > relative_path(source, self._root_of(source)).count("/") + 2

    def _full_way(self, source: str) -> str:
        return relative_path(source, self.path.parent if self.path else Path())

    def _root_of(self, source: str) -> Path:
        return self.root or Path(source).parent
