"""Handwriting recognition straight from JPEG's DCT coefficients.

Importing this loads numpy and the extension. Reading brings in its libraries when first used.
"""

import importlib
import importlib.util
from typing import TYPE_CHECKING, Any

if importlib.util.find_spec("hwrc._core") is None:
    raise ImportError(
        f"{__path__[0]} is hwrc's source, with no compiled extension, and it hides the installed "
        "package. Start Python in another folder or with -P, or install with `pip install -e .`"
    )

from hwrc._core import VERSION as __version__
from hwrc._ctc.decoder import Decoder
from hwrc._ctc.hypothesis import Hypothesis, TextScore
from hwrc._ctc.language_models import NgramModel, WordBigram
from hwrc._ctc.lexicon import Lexicon
from hwrc._ctc.spotting import Match
from hwrc._ctc.stream import Stream
from hwrc._dct.transform import block_dct, block_idct
from hwrc._images.coefficients import Coefficients, read_coefficients
from hwrc._results import AlignedPage, Line, Page, Word

if TYPE_CHECKING:
    from hwrc import compat
    from hwrc._archive.archive import Archive
    from hwrc._archive.search import Hit
    from hwrc._reading.reader import Reader, read

__all__ = [
    "AlignedPage",
    "Archive",
    "Coefficients",
    "Decoder",
    "Hit",
    "Hypothesis",
    "Lexicon",
    "Line",
    "Match",
    "NgramModel",
    "Page",
    "Reader",
    "Stream",
    "TextScore",
    "Word",
    "WordBigram",
    "__version__",
    "block_dct",
    "block_idct",
    "compat",
    "read",
    "read_coefficients",
]

# Pickles name a class by its module, and only this one is promised to stay.
for _public in (
    AlignedPage,
    Coefficients,
    Decoder,
    Hypothesis,
    Lexicon,
    NgramModel,
    WordBigram,
    Line,
    Match,
    Page,
    TextScore,
    Word,
):
    _public.__module__ = __name__


_LAZY = {
    "Archive": "hwrc._archive.archive",
    "Hit": "hwrc._archive.search",
    "Reader": "hwrc._reading.reader",
    "read": "hwrc._reading.reader",
}


def __getattr__(name: str) -> Any:
    if name in _LAZY:
        return getattr(importlib.import_module(_LAZY[name]), name)
    if name in ("compat", "nn"):
        return importlib.import_module(f"hwrc.{name}")
    raise AttributeError(f"module 'hwrc' has no attribute '{name}'")
