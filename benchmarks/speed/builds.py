"""Times this build against another, on one thread.

    python benchmarks/run.py speed/builds OTHER_PYTHON PAGES

OTHER_PYTHON has the other build installed, and PAGES is a folder of JPEG files. Each ratio is this
build's time over the other's. In reading, the other has no language.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import ROOT, Race

READER = """
import logging, sys, hwrc
from pathlib import Path
logging.disable(logging.WARNING)
reader = hwrc.Reader(threads=1, **eval(sys.argv[1]))
files = [path.read_bytes() for path in sorted(Path(sys.argv[2]).glob("*.jpg"))]
for _ in sys.stdin:
    print(len(list(reader.read_many(files))), flush=True)
"""


def reading(python, options, folder):
    """The process stays, so that its start is not timed. It ends when this one does."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    process = subprocess.Popen([python, "-P", "-c", READER, repr(options), folder], **pipes)
    return lambda: (print(file=process.stdin, flush=True), int(process.stdout.readline()))


def job(python, scans, output, *options, anew=False):
    def run():
        if anew:
            Path(output).unlink(missing_ok=True)
        command = [python, "-P", "-m", "hwrc", "read", scans, "-o", output, "--threads", "1"]
        subprocess.run([*command, *options], check=True, capture_output=True)

    return run


def main(other, pages):
    ways = {
        "no language": {"language": None},
        "default settings": {},
        "default settings, but the general model": {"model": "general"},
    }
    contenders = {name: reading(sys.executable, way, pages) for name, way in ways.items()}
    race = Race(contenders | {"other": reading(other, {"language": None}, pages)}, 5)
    for name in ways:
        print(f"reading with {name}: {race.ratio_with_range(name, 'other')}")
    with tempfile.TemporaryDirectory() as folder:
        os.mkdir(many := f"{folder}/many")
        for number in range(3000):
            shutil.copy(ROOT / "examples/line.jpg", f"{many}/{number}.jpg")
        for name, scans, output, anew in (
            ("reading into an archive", pages, "a.hwrc", True),
            ("resuming 3,000 files in an archive", many, "b.hwrc", False),
            ("resuming 3,000 files in a folder", many, "out/", False),
        ):
            same = "--model", "general", "--language", "en"
            ours = job(sys.executable, scans, f"{folder}/new-{output}", *same, anew=anew)
            theirs = job(other, scans, f"{folder}/old-{output}", *same[2:], anew=anew)
            print(f"{name}: {Race({'': ours, 'other': theirs}, 5).ratio_with_range('', 'other')}")


if __name__ == "__main__":
    main(*sys.argv[1:])
