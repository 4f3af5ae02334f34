"""The collections of pages: whose hand each page is in, and which split that hand belongs to."""

import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from corpus.rows import Split, split_by_lot


class Collection(NamedTuple):
    """The patterns are searched for in a page's path."""

    name: str
    hand: str = r"([^/]+)/[^/]+$"  # Its group names the hand. By default, that is the folder.
    valid: str = ""
    test: str = ""
    skip: str = ""
    by_lot: bool = False  # For many small hands, in place of `valid` and `test`.


# By the name of the clone's folder.
COLLECTIONS = {
    "CREMMA-AN-TestamentsDePoilus": Collection("poilus", r"will_(\w+)-", by_lot=True),
    # One hand, so its validation letters show how well it was learnt, and nothing more.
    "JosephHookerHTR": Collection(
        "hooker", "(JDH)", valid="_16_(5[01]|17[01])_", skip="_16_(40|148)_"
    ),
    "CREMMA-MSS-17": Collection("cremma17", valid="bossuet", test="recueil-lettres"),
    "CREMMA-MSS-18": Collection("cremma18", valid="genlis", test="sallon", skip="/issues/"),
    "modern-roman-languages": Collection(
        "htromance",
        valid="ms-9314|naf-1992|4-s-3789",
        test="ms-3561|naf-1103|ais-3640",
        skip="ms-3160",  # CREMMA-MSS-18 has it too.
    ),
    "FONDUE-FR-MSS-18": Collection("fondue18", valid="AEG_211", test="mauritius"),
    "FONDUE-FR-MSS-19": Collection("fondue19"),
    # Kurrent is another script. It serves only as an unseen hand to fine-tune on.
    "FONDUE-DE-MSS-18": Collection("kurrent", "(FONDUE-DE)", valid="."),
    "lectaurep-repertoires": Collection(
        "registers", r"(dufour|riant|rigault|(?<=set-\d/)FRAN_\d+_\d+)", valid="set-2", test="riant"
    ),
    "lectaurep-mariages-et-divorces": Collection("marriages", r"(FRAN_\d+_\d+)"),
    "lectaurep-bronod": Collection("bronod"),
    "timeuscorpus": Collection("timeus"),
    "peraire-ground-truth": Collection("peraire", "(peraire)"),
    "CREMMA-MSS-20": Collection("cremma20", test="."),
    "episearch-htr": Collection("episearch", test="."),
}


def place_of(collection: Collection, image: Path) -> tuple[str, Split] | None:
    """A page's hand and split. None if it is left out."""
    path = unicodedata.normalize("NFC", image.as_posix())

    def found(pattern: str) -> bool:
        return bool(pattern and re.search(pattern, path))

    if found(collection.skip):
        return None
    named = re.search(collection.hand, path)
    hand = f"{collection.name}/{named[1] if named else image.parent.name}"
    if collection.by_lot:
        return hand, split_by_lot(hand)
    if found(collection.test):
        return hand, "test"
    return hand, "valid" if found(collection.valid) else "train"
