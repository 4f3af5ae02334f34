"""Reads dictionary files: a word a line, and optionally its frequency beside it."""

import itertools
import re
from array import array
from collections.abc import Iterator, Sequence

import numpy as np

from hwrc._files.tables import DELIMITERS, Row, plain_pairs, split_table

_HEADINGS = {"word", "words", "term", "token", "lemma", "mot", "mots", "wort", "wörter"}
_NUMBER = re.compile(r"\d[\d.,'’\s]*(?:[eE][-+]?\d+)?|\.\d+")
_PLAINLY_DECIMAL = re.compile(r"0?[.,]\d+|\d+[.,](?:\d{1,2}|\d{4,})")
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"\d*\.?\d+(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(\1\d{3})+")
_NO_VALUE = re.compile(r"(?i)nan|-?inf(?:inity)?|#?n/?a|null|none|#\w+(?:/0)?[!?]")
_SPACING = re.compile(r"['’\s]")

_Entry = tuple[int, str, str]  # Its line's number, its word, and its frequency.


def parse_word_list(text: str) -> tuple[list[str], Sequence[float]]:
    """The words, and their frequencies, which are empty if the list has none."""
    text = re.sub(r"(?m)^(?:# |```).*$", "", text) if "# " in text or "```" in text else text
    layout = _layout_of_frequencies(text)
    if layout is None:
        words = [_unquoted(line.strip().rstrip(DELIMITERS)) for line in text.split("\n")]
        return [word for word in words if word], ()

    words, frequencies = [], array("d")
    unsure: list[tuple[int, str]] = []  # Such as 1.234, which only the other numbers can explain.
    decimal = False
    for line, word, number in _without_heading(_entries(text, *layout)):
        if number.isdecimal():
            value = float(number)
        else:
            value = _frequency(number, line)
            decimal = decimal or bool(_PLAINLY_DECIMAL.fullmatch(number))
            if not decimal and not unsure and _THOUSANDS_OR_DECIMALS.fullmatch(number):
                unsure.append((line, number))
        words.append(word)
        frequencies.append(value)
    if unsure and not decimal:
        line, number = unsure[0]
        raise ValueError(
            f"line {line}: {number} could be thousands or decimals; write it without the separator"
        )
    return _summed(words, frequencies)


def _summed(words: list[str], frequencies: Sequence[float]) -> tuple[list[str], Sequence[float]]:
    """Each word once. Sorting hashes finds the few repeats far sooner than a dict of all words."""
    hashes = np.fromiter(map(hash, words), np.int64, len(words))
    in_order = np.sort(hashes)
    repeated = in_order[1:][in_order[1:] == in_order[:-1]]
    totals, kept = np.array(frequencies), np.ones(len(words), bool)
    firsts: dict[str, int] = {}
    for row in np.flatnonzero(np.isin(hashes, repeated)).tolist():
        first = firsts.setdefault(words[row], row)
        if first != row:
            totals[first] += totals[row]
            kept[row] = False
    return list(itertools.compress(words, kept.tolist())), array("d", totals[kept].tobytes())


def _unquoted(word: str) -> str:
    return word[1:-1].replace('""', '"') if len(word) > 2 and word[0] == word[-1] == '"' else word


def _layout_of_frequencies(text: str) -> tuple[str, bool] | None:
    """The delimiter and whether words come first, if half of the last rows are a word and a
    number."""
    tail = "\n".join(text[-4096:].strip().split("\n")[-20:])
    for delimiter in DELIMITERS + " ":
        sample = [fields for _, fields in split_table(tail, delimiter)]
        numbered = sum(
            len(fields) > 1 and any(_NUMBER.fullmatch(field.strip()) for field in fields[:2])
            for fields in sample
        )
        if numbered and 2 * numbered >= len(sample) + (delimiter == " "):
            seconds = (number for _, _, number in _entries(tail, delimiter, True))
            return delimiter, any(map(_NUMBER.fullmatch, seconds))
    return None


def _entries(text: str, delimiter: str, word_first: bool) -> Iterator[_Entry]:
    pairs = plain_pairs(text, delimiter) or _pairs(text, delimiter)
    return pairs if word_first else ((line, second, first) for line, first, second in pairs)


def _pairs(text: str, delimiter: str) -> Iterator[tuple[int, str, str]]:
    if delimiter == " ":  # A word may have spaces of its own, so only the last ones part the two.
        rows: Iterator[Row] = (
            (line, " ".join(fields).rsplit(None, 1)) for line, fields in split_table(text, "\t")
        )
    else:
        rows = split_table(text, delimiter)
    for line, fields in rows:
        yield line, fields[0].strip(), fields[1].strip() if len(fields) > 1 else ""


def _without_heading(entries: Iterator[_Entry]) -> Iterator[_Entry]:
    """A title or a header comes before the first number. What else lacks one is an error."""
    head = []
    for entry in entries:
        head.append(entry)
        if _NUMBER.fullmatch(entry[2]) or _NO_VALUE.fullmatch(entry[2]):
            break
    first = len(head) - 1
    named = [i for i in range(first) if head[i][1].lower() in _HEADINGS]
    return itertools.chain(head[named[-1] + 1 if named else min(first, 2) :], entries)


def _frequency(number: str, line: int) -> float:
    if _PLAIN.fullmatch(number):
        return float(number)
    if not _NUMBER.fullmatch(number):
        raise ValueError(f"line {line}: expected a frequency, not '{number}'")
    digits = _SPACING.sub("", number)
    if _GROUPED.fullmatch(digits):
        return float(digits.replace(".", "").replace(",", ""))
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        raise ValueError(f"line {line}: cannot read the frequency '{number}'") from None


def parse_boost(text: str, default: float, separators: str) -> tuple[str, float]:
    """Splits a word from its bonus. A comma before digits is decimal unless it is the separator."""
    number = r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
    found = re.fullmatch(rf'(.+?)\s*[{separators}]\s*"?({number})"?', text)
    return (found[1], float(found[2].replace(",", "."))) if found else (text, default)


def parse_boosts(text: str, default: float) -> dict[str, float]:
    """Each line has a word or phrase, and may have its bonus after `=` or in a second column."""
    boosts = {}
    for number, line in enumerate(text.split("\n"), 1):
        if not (line := line.strip(" ,;\t")):
            continue
        word, bonus = parse_boost(line, default, "=,;\t")
        if len(word) > 2 and word[0] == word[-1] == '"':
            word, bonus = parse_boost(word[1:-1].replace('""', '"'), bonus, "=")
        elif re.search(r"[;\t]|,\S", word):
            raise ValueError(f"line {number}: expected a word, and a number or nothing: {line}")
        boosts[word] = bonus
    return boosts
