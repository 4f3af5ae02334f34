"""Migrates the first pickles of `ctc_decoder`, which hold a `Decoder` and no spellings."""

import math
import re
from typing import Any

from hwrc._ctc.decoder import arguments_of
from hwrc._ctc.lexicon import entries_of


def migrated(state: dict[str, Any]) -> dict[str, Any]:
    """Returns the arguments of today's `CTCDecoder`. Each word is spelt with the longest tokens."""
    old, names = arguments_of(state["_decoder"]), state["_names"]
    blank, lexicon, lm = old["blank"], old["lexicon"], old["lm"]
    columns = {token: at + (at >= blank) for at, token in enumerate(old["alphabet"])}
    tokens = re.compile("|".join(map(re.escape, sorted(columns, key=len, reverse=True))))
    if state["_entries"] == "words":
        words = entries_of(lexicon)
        texts = (f" {word}" if old["space"] else f"{word} " for word in words)
        spellings = [[columns[token] for token in tokens.findall(text)] for text in texts]
    else:
        words = [name for at, name in enumerate(names) if state["_entries"] and at != blank]
        spellings = [[names.index(name)] for name in words]
    weights = lm.__getstate__()["arguments"] if lm else {"weight": 0, "bonus": 0}
    penalty = lexicon.__getstate__()["arguments"]["oov_penalty"] if lexicon else None
    options = (
        *(len(names), blank, columns.get(" ", blank), old["beam_width"], len(names), 50),
        *(weights["weight"] * math.log(10), weights["bonus"]),
        *(-math.inf if penalty is None else -penalty, 0, True),
    )
    return {
        "names": names,
        "words": [*words, "<unk>"] if words else names,
        "entries": list(enumerate(spellings)),
        "lm": lm,
        "options": options,
        "nbest": state["nbest"],
    }
