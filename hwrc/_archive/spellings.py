"""Other spellings under which an archive may have a query."""

import re
from collections import defaultdict
from typing import NamedTuple

from hwrc._archive.database import Connection
from hwrc._files.direction import reordered

_SMALL_E = "\u0364"  # Old German writes it over the vowel.
_UMLAUTS = {"a": "ä", "o": "ö", "u": "ü"}
_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", _SMALL_E: "e"})


class Spelling(NamedTuple):
    text: str
    lines: set[int] | None = None  # If it is set, the spelling counts only in these lines.


def other_spellings(db: Connection, query: str) -> list[Spelling]:
    """The network's scores are in visual order, and an umlaut may be spelt out or not."""
    query = query.lower()
    others = {reordered(query), query.translate(_SPELT_OUT)} - {query}
    return [*map(Spelling, sorted(others)), *_with_umlauts(db, query)]


def _with_umlauts(db: Connection, query: str) -> list[Spelling]:
    """Search ignores accents, so "poet" would find "pot". It may find only a true "pöt"."""
    bare = query.strip('*"“” ')
    pattern, count = re.subn(
        "([aou])e", lambda v: f"(?:{v[0]}|{_UMLAUTS[v[1]]}|{v[1]}{_SMALL_E})", re.escape(bare)
    )
    if not count:
        return []
    found: dict[str, set[int]] = defaultdict(set)
    shown = "SELECT id, coalesce(correction, text) AS shown FROM lines WHERE shown GLOB ?"
    for key, text in db.execute(shown, [f"*[äöüÄÖÜ{_SMALL_E}]*"]):
        for spelt in set(re.findall(pattern, text.lower())) - {bare}:
            found[query.replace(bare, spelt)].add(key)
    return [Spelling(*each) for each in found.items()]
