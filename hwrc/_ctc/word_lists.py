"""Reads dictionary files: a word a line, and optionally its frequency beside it."""

import re

from hwrc._tables import DELIMITERS, Row, split_table

_HEADINGS = {"word", "words", "term", "token", "lemma", "mot", "mots", "wort", "wörter"}
_NUMBER = re.compile(r"\d[\d.,'’\s]*(?:[eE][-+]?\d+)?|\.\d+")


def parse_word_list(text: str) -> list[str] | dict[str, float]:
    rows = _rows_with_frequencies(text)
    if rows is None:
        words = [_unquoted(line.strip().rstrip(DELIMITERS)) for line in text.split("\n")]
        return [word for word in words if word]

    word_first = bool(_NUMBER.fullmatch(rows[-1].fields[1].strip()))
    pairs = [(line, fields[not word_first], fields[word_first]) for line, fields in rows]
    headings = [i for i, pair in enumerate(pairs[:3]) if not _NUMBER.fullmatch(pair[2].strip())]
    named = [i for i in headings if pairs[i][2].strip() or pairs[i][1].lower() in _HEADINGS]
    frequencies: dict[str, float] = {}
    for line, word, number in pairs[max(named, default=-1) + 1 :]:
        word = word.strip()
        frequencies[word] = frequencies.get(word, 0) + _frequency(number.strip(), line)
    return frequencies


def _unquoted(word: str) -> str:
    return word[1:-1].replace('""', '"') if len(word) > 2 and word[0] == word[-1] == '"' else word


def _rows_with_frequencies(text: str) -> list[Row] | None:
    """The table, if most of the last rows are a word and a number."""
    tail = "\n".join(text[-4096:].strip().split("\n")[-20:])
    for delimiter in DELIMITERS + " ":
        sample = [row.fields for row in split_table(tail, delimiter)]
        numbered = sum(
            len(fields) > 1 and any(_NUMBER.fullmatch(field.strip()) for field in fields[:2])
            for fields in sample
        )
        if 2 * numbered > len(sample):
            if delimiter == " ":
                text, delimiter = re.sub(r"(?m)^ *(\S.*?) +(\S+) *$", "\\1\t\\2", text), "\t"
            return [Row(row.line, [*row.fields, ""]) for row in split_table(text, delimiter)]
    return None


def _frequency(number: str, line: int) -> float:
    if not _NUMBER.fullmatch(number):
        raise ValueError(f"line {line}: expected a frequency, not '{number}'")
    digits = re.sub(r"['’\s]", "", number)
    if re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}(\1\d{3})+", digits):
        return float(re.sub(r"[.,]", "", digits))
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
        raise ValueError(
            f"line {line}: {number} could be thousands or decimals; leave out the comma"
        )
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        raise ValueError(f"line {line}: cannot read the frequency '{number}'") from None
