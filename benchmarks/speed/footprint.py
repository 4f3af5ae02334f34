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
    runs = {"first": [], "later": []}
    for _ in range(7):
        with tempfile.TemporaryDirectory() as cache:
            os.environ["HWRC_CACHE"] = cache
            for own in runs.values():
                own.append(run(EXAMPLES / "page.jpg"))
            kept = sum(path.stat().st_size for path in Path(cache).iterdir()) / 1e6
    del os.environ["HWRC_CACHE"]
    runs["with no language"] = [run(EXAMPLES / "page.jpg", "--language", "none") for _ in range(7)]
    for name, own in runs.items():
        seconds, megabytes = map(statistics.median, zip(*own, strict=True))
        print(f"one page, {name}: {seconds:.2f} s, {megabytes:.0f} MB")
    print(f"the cache keeps {kept:.0f} MB")
    for count in (100, 1000):
        with tempfile.TemporaryDirectory() as folder:
            for index in range(count):
                Path(folder, f"{index}.jpg").symlink_to(EXAMPLES.resolve() / "page.jpg")
            seconds, megabytes = run(folder, "-o", f"{folder}/out/")
            print(f"{count} pages: {seconds:.0f} s, {megabytes:.0f} MB")
