"""Counts an English word 3-gram from the novels, for timing decoders.

python benchmarks/run.py speed/word_model CLONES TABLES OUTPUT.arpa
"""

import re
import sys
from pathlib import Path

from corpus import texts

from hwrc._ctc.estimation import estimate_word_arpa
from hwrc._files.atomic import write_atomically

CHARACTERS_A_NOVEL = 100_000


def main(clones: Path, tables: Path, output: Path) -> None:
    novels = texts.novels(clones, "en", CHARACTERS_A_NOVEL)
    passages = texts.usable(novels, texts.held_out_runs(tables))
    letters = (" ".join(re.findall(r"[^\W\d_]+", passage)) for passage in passages)
    write_atomically(output, estimate_word_arpa(letters, 3, 2).encode())


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))
