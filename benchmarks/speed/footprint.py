"""The command's cold start, and its peak memory over many pages.

python benchmarks/run.py speed/footprint
"""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import ROOT, timed

EXAMPLES = ROOT / "examples"


def run(*arguments):
    """Seconds and peak megabytes of `hwrc read`."""
    command = [sys.executable, "-P", "-m", "hwrc", "read", *arguments]
    (_, status, usage), seconds = timed(
        lambda: os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    )
    assert status == 0
    return seconds, usage.ru_maxrss * 1024 / 1e6


if __name__ == "__main__":
    for options in ([], ["--language", "en"]):
        runs = [run(EXAMPLES / "line.jpg", *options) for _ in range(5)]
        seconds, megabytes = map(statistics.median, zip(*runs, strict=True))
        print(f"one line {' '.join(options)}: {seconds:.2f} s, {megabytes:.0f} MB")
    for count in (200, 2000):
        with tempfile.TemporaryDirectory() as folder:
            for index in range(count):
                Path(folder, f"{index}.jpg").symlink_to(EXAMPLES.resolve() / "page.jpg")
            seconds, megabytes = run(folder, "-o", f"{folder}/out/")
            print(f"{count} pages: {seconds:.0f} s, {megabytes:.0f} MB")
