"""What a writer may know of where its bytes go."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from hwrc._files.folders import relative_path


def _raise(error: ValueError | OSError) -> None:
    raise error


class Destination(NamedTuple):
    path: Path | None = None  # It is None for a stream.
    continued: bool = False  # Earlier pages have been written, and a heading with them.
    on_error: Callable[[ValueError | OSError], None] = _raise  # It gets a page that is left out.

    def way_to(self, source: str) -> str | None:
        """The path from here to an image, unless its name alone will do."""
        way = relative_path(source, self.path.parent) if self.path else source
        return None if way == os.path.basename(source) else way
