"""Remeasures every figure of the README and docs/performance.md, and those of the other pages.

    python benchmarks/run.py all DATA [speed|accuracy]

DATA is the output of recipes/make_data.py. HWRC_DATA names a folder with pages/, photos/,
hard-pages/, odd-pages/ and letters/. It needs the extra `bench`, and an otherwise idle machine.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from harness import DATA, ROOT
from run import command_for, environment

RESCORER = "HuggingFaceTB/SmolLM2-135M"


def speed(data, scratch):
    tables, bench = data / "tables", [sys.executable, "-P", "-m", "hwrc", "bench"]
    lines, corpus, words = (
        tables / "test/iam-lines.tsv",
        tables / "train/iam-lines.tsv",
        scratch / "3.arpa",
    )
    yield [
        *bench,
        lines,
        "--limit",
        98,
        "--rounds",
        5,
        "--overwrite",
        "--chart",
        ROOT / "docs/bench.png",
    ]
    yield [*bench, DATA / "letters/valid", "--threads", 1, "--limit", 24, "--rounds", 7]
    yield command_for("speed/recognisers", lines)
    yield command_for("speed/recognisers", *sorted(DATA.glob("pages/iam/*.jpg")))
    yield command_for("speed/footprint")
    yield command_for("speed/scaling")
    yield command_for("speed/language", lines, "en")
    yield command_for("speed/language", tables / "test/archives.tsv", "fr")
    yield command_for("speed/word_model", data / "clones", tables, words)
    yield command_for("speed/decoders", lines, corpus, words)
    yield command_for("speed/augmentation", corpus)
    yield command_for("speed/cpu_training")
    yield [sys.executable, "-P", "-m", "pytest", "-q", ROOT / "benchmarks/speed"]


def accuracy(data, _):
    tables, pages = data / "tables", data / "tables/pages/test"
    archives = [
        f"{tables}/test/archives.tsv:{w}" for w in ("recueil", "sallon", "htromance", "riant")
    ]
    others = [tables / f"test/{name}.tsv" for name in ("cremma20", "episearch", "iam-lines")]
    rescored = others[-1], DATA / "letters/valid", f"{DATA}/photos:program"
    yield command_for("accuracy/sets", tables)
    yield command_for(
        "accuracy/photos",
        *(DATA / name for name in ("letters/valid", "photos", "hard-pages", "odd-pages")),
    )
    yield command_for("accuracy/layout", pages)
    yield command_for("accuracy/structure", DATA / "photos", pages)
    yield command_for("accuracy/search", pages, "--costs")
    yield command_for("accuracy/alignment", *sorted(pages.iterdir()))
    valid = (tables / f"valid/{name}.tsv" for name in ("archives", "kurrent"))
    yield command_for("accuracy/fine_tuning", *valid, "--writers", "bossuet|genlis|AEG|kurrent")
    yield command_for("accuracy/adaptation", *archives, *others)
    yield command_for("accuracy/adaptation", *rescored, "--no-adapt", "--rescore", RESCORER)


def main(data, *chosen):
    failed = 0
    with tempfile.TemporaryDirectory() as scratch:
        for part in (part for part in (speed, accuracy) if part.__name__ in chosen or not chosen):
            for command in part(Path(data), Path(scratch)):
                words = list(map(str, command))
                print("\n==", *(Path(word).name for word in words[1:8]), flush=True)
                failed += subprocess.call(words, env=environment()) != 0
    return f"{failed} benchmarks failed" if failed else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
