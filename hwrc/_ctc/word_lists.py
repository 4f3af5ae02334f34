"""Reads dictionary files: a word a line, and optionally its frequency beside it."""

import re

from hwrc._files.tables import DELIMITERS, Row, split_table

_HEADINGS = {"word", "words", "term", "token", "lemma", "mot", "mots", "wort", "wörter"}
_NUMBER = re.compile(r"\d[\d.,'’\s]*(?:[eE][-+]?\d+)?|\.\d+")
_PLAINLY_DECIMAL = re.compile(r"0?[.,]\d+|\d+[.,](?:\d{1,2}|\d{4,})")


def parse_word_list(text: str) -> list[str] | dict[str, float]:
    text = re.sub(r"(?m)^(?:# |```).*$", "", text) if "# " in text or "```" in text else text
    rows = _rows_with_frequencies(text)
    if rows is None:
        words = [_unquoted(line.strip().rstrip(DELIMITERS)) for line in text.split("\n")]
        return [word for word in words if word]

    word_first = any(_NUMBER.fullmatch(row.fields[1].strip()) for row in rows[-20:])
    pairs = [(line, fields[not word_first], fields[word_first]) for line, fields in rows]
    # A title or a header comes before the first number. What else lacks one is an error.
    first = next(i for i, pair in enumerate(pairs) if _NUMBER.fullmatch(pair[2].strip()))
    named = [i for i in range(first) if pairs[i][1].strip().lower() in _HEADINGS]
    start = named[-1] + 1 if named else min(first, 2)
    decimal = any(_PLAINLY_DECIMAL.fullmatch(pair[2].strip()) for pair in pairs)
    frequencies: dict[str, float] = {}
    for line, word, number in pairs[start:]:
        word = word.strip()
        frequencies[word] = frequencies.get(word, 0) + _frequency(number.strip(), line, decimal)
    return frequencies


def _unquoted(word: str) -> str:
    return word[1:-1].replace('""', '"') if len(word) > 2 and word[0] == word[-1] == '"' else word


def _rows_with_frequencies(text: str) -> list[Row] | None:
    """The table, if half of the last rows are a word and a number."""
    tail = "\n".join(text[-4096:].strip().split("\n")[-20:])
    for delimiter in DELIMITERS + " ":
        sample = [row.fields for row in split_table(tail, delimiter)]
        numbered = sum(
            len(fields) > 1 and any(_NUMBER.fullmatch(field.strip()) for field in fields[:2])
            for fields in sample
        )
        if numbered and 2 * numbered >= len(sample) + (delimiter == " "):
            if delimiter == " ":
                text, delimiter = re.sub(r"(?m)^ *(\S.*?) +(\S+) *$", "\\1\t\\2", text), "\t"
            return [Row(row.line, [*row.fields, ""]) for row in split_table(text, delimiter)]
    return None


def _frequency(number: str, line: int, decimal: bool) -> float:
    """`decimal` says that the file has other numbers with a fraction."""
    if not _NUMBER.fullmatch(number):
        raise ValueError(f"line {line}: expected a frequency, not '{number}'")
    digits = re.sub(r"['’\s]", "", number)
    if re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}(\1\d{3})+", digits):
        return float(re.sub(r"[.,]", "", digits))
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits) and not decimal:
        raise ValueError(
            f"line {line}: {number} could be thousands or decimals; write it without the separator"
        )
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        raise ValueError(f"line {line}: cannot read the frequency '{number}'") from None
