"""Splits a TSV by writer, for the sets that come with no validation split.

    python tools/hold_out.py FOLDER/train.tsv N

writes FOLDER/valid.tsv with every Nth writer, and FOLDER/fit.tsv with the others.
"""

import sys
from pathlib import Path


def hold_out(path: Path, every: int) -> None:
    header, *rows = path.read_text(encoding="utf-8").splitlines()
    writers = sorted({row.split("\t")[2] for row in rows})
    held = set(writers[every // 2 :: every])
    for name, wanted in (("valid.tsv", True), ("fit.tsv", False)):
        chosen = [row for row in rows if (row.split("\t")[2] in held) == wanted]
        path.with_name(name).write_text("\n".join([header, *chosen, ""]), encoding="utf-8")


if __name__ == "__main__":
    hold_out(Path(sys.argv[1]), int(sys.argv[2]))
