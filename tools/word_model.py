"""Counts an English word 3-gram from the novels, for timing decoders.

python tools/word_model.py CLONES TABLES OUTPUT.arpa
"""

import re
import sys
from pathlib import Path

import numpy as np
from corpus import texts

from hwrc._ctc.estimation import arpa_of_tokens
from hwrc._files.atomic import write_atomically

CHARACTERS_A_NOVEL = 100_000


def main(clones: Path, tables: Path, output: Path) -> None:
    novels = texts.novels(clones, "en", CHARACTERS_A_NOVEL)
    numbers = {"</s>": 0, "<s>": 1, "<unk>": 2}
    stream = [
        numbers.setdefault(word, len(numbers))
        for passage in texts.usable(novels, texts.held_out_runs(tables))
        for word in ("<s>", *re.findall(r"[^\W\d_]+", passage), "</s>")
    ]
    write_atomically(output, arpa_of_tokens(np.array(stream), list(numbers), 3, 2).encode())


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))
