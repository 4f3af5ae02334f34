"""The collections of pages: whose hand each page is in, and which split that hand belongs to."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from corpus.rows import Split, split_by_lot
from hwrc._formats.layouts.model import Layout, TextLine

_WIDENING = 36  # The Federal Council's polygons miss ascenders and descenders by so many pixels.


def _as_it_is(layout: Layout) -> Layout:
    return layout


def _in_the_images_pixels(layout: Layout) -> Layout:
    """Tübingen's files state a page size that their points do not follow."""
    return replace(layout, size=(0, 0))


def _widened(layout: Layout) -> Layout:
    """Each file is one line of the Federal Council's minutes, and its image is in another tree."""

    def widen(line: TextLine) -> TextLine:
        if line.polygon is None or line.baseline is None:
            return line
        xs, ys = line.polygon.T
        is_below = ys > np.interp(xs, *line.baseline.T) - 8
        ys = ys + np.where(is_below, _WIDENING, -_WIDENING)
        xs = np.interp(xs, [xs.min(), xs.max()], [xs.min() - _WIDENING, xs.max() + _WIDENING])
        return replace(line, polygon=np.column_stack([xs, ys]))

    image = layout.path.parents[2] / "images" / layout.path.parent.name / layout.image_name
    return replace(layout, image_name=str(image.absolute()), lines=list(map(widen, layout.lines)))


class Collection(NamedTuple):
    """The patterns are searched for in a page's path."""

    name: str
    hand: str = r"([^/]+)/[^/]+$"  # Its group names the hand. By default, that is the folder.
    valid: str = ""
    test: str = ""
    skip: str = ""
    by_lot: bool = False  # For many small hands, in place of `valid` and `test`.
    source: str = "archives"  # Its lines go into the table of this name.
    adjust: Callable[[Layout], Layout] = _as_it_is
    whole_pages: bool = True  # Only whole pages serve the line finder, and have empty margins.
    separator: str = "/"  # A hand's name decides its lot, so the form of the name has to stay.


# By the name of the clone's folder.
COLLECTIONS = {
    "CREMMA-AN-TestamentsDePoilus": Collection("poilus", r"will_(\w+)-", by_lot=True),
    # One hand, so its validation letters show how well it was learnt, and nothing more.
    "JosephHookerHTR": Collection(
        "hooker", "(JDH)", valid="_16_(5[01]|17[01])_", skip="_16_(40|148)_", source="hooker"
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
    # This hand is never trained on. It shows how an unseen Kurrent reads, and is fine-tuned on.
    "FONDUE-DE-MSS-18": Collection("kurrent", "(FONDUE-DE)", valid=".", source="kurrent"),
    "lectaurep-repertoires": Collection(
        "registers", r"(dufour|riant|rigault|(?<=set-\d/)FRAN_\d+_\d+)", valid="set-2", test="riant"
    ),
    "lectaurep-mariages-et-divorces": Collection("marriages", r"(FRAN_\d+_\d+)"),
    "lectaurep-bronod": Collection("bronod"),
    "timeuscorpus": Collection("timeus"),
    "peraire-ground-truth": Collection("peraire", "(peraire)"),
    "CREMMA-MSS-20": Collection("cremma20", test=".", source="cremma20"),
    "episearch-htr": Collection("episearch", test=".", source="episearch"),
    "htr_german_kurrent_model": Collection(
        "bundesrat",
        r"docId_(\d+)",
        by_lot=True,
        source="german-archives",
        adjust=_widened,
        whole_pages=False,
        separator="-",
    ),
    "Ground-Truth": Collection("tuebingen", source="german-archives", adjust=_in_the_images_pixels),
    "2025--early-modern-german": Collection("leopold", "(early-modern)", source="german-archives"),
}


def place_of(collection: Collection, image: Path) -> tuple[str, Split] | None:
    """A page's hand and split. None if it is left out."""
    path = unicodedata.normalize("NFC", image.as_posix())

    def found(pattern: str) -> bool:
        return bool(pattern and re.search(pattern, path))

    if found(collection.skip):
        return None
    named = re.search(collection.hand, path)
    hand = f"{collection.name}{collection.separator}{named[1] if named else image.parent.name}"
    if collection.by_lot:
        return hand, split_by_lot(hand)
    if found(collection.test):
        return hand, "test"
    return hand, "valid" if found(collection.valid) else "train"
