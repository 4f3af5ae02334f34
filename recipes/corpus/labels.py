"""One convention for the labels of all collections."""

import html
import re
import string
import unicodedata

from hwrc._files.text import clean_label

_ACCENTED = "àáâãäåæçèéêëìíîïñòóôõöøœùúûüýÿ"
ALPHABET = frozenset(
    string.ascii_letters
    + string.digits
    + string.punctuation
    + " ß£€§°«»¿¡•☐☒"
    + _ACCENTED
    + _ACCENTED.upper()
)

_PLAIN = str.maketrans(
    {"’": "'", "‘": "'", "“": '"', "”": '"', "„": '"', "ſ": "s", "—": "-", "–": "-", "…": "..."}
)
_EDITORIAL = re.compile(r"[\[\]⟦⟧<>{}‸⎀⋎¥#|∟~_*•☐☒]|\?\?|xxx|XXXX|\(\?\)")
_NOT_RUNNING_TEXT = re.compile("signature|interlinear|cutoff", re.IGNORECASE)


def plain(text: str) -> str:
    """With straight quotation marks, one dash, and raised letters lowered."""
    return clean_label(unicodedata.normalize("NFKC", text.translate(_PLAIN)))


def archive_label(text: str, kind: str, collection: str) -> str:
    """Empty if the line is not fit to learn from or to be scored on."""
    text = re.sub(r"[¬‗]\s*$", "-", html.unescape(text).replace("^", ""))
    if collection.startswith("fondue"):
        text = text.replace("+", "")  # A verse mark.
    text = plain(text)
    # A row of leader dots or dashes is transcribed with any number of them.
    leaders = re.search(r"\.{5}|-{3}|(?:- ){3}", text)
    if leaders or _EDITORIAL.search(text) or _NOT_RUNNING_TEXT.search(kind):
        return ""
    return text if ALPHABET.issuperset(text) else ""
