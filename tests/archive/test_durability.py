"""No correction that was confirmed is ever lost."""

import contextlib
import itertools
import os
import random
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import hwrc

pytestmark = pytest.mark.slow

# It forks a writer for each line that it is sent, so fifty kills take no fifty starts of Python.
WRITERS = """if True:
    import itertools, os, signal, sys, hwrc
    signal.alarm(300)
    archive = hwrc.Archive("box.hwrc")
    for round in map(int, sys.stdin):
        if not (child := os.fork()):
            os.write(1, b"started %d\\n" % os.getpid())
            for count in itertools.count(round * 10**6):
                archive.correct(1 + count % 11, f"text {count}")
                os.write(1, b"%d\\n" % count)  # A kill could cut the two writes of a print.
        os.waitpid(child, 0)
        os.write(1, b"killed\\n")
"""


def test_fifty_kills_at_random_moments(box):
    rng, confirmed = random.Random(0), {}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with subprocess.Popen([sys.executable, "-c", WRITERS], **pipes) as writers:
        for number in range(1, 51):
            print(number, file=writers.stdin)
            child = int(writers.stdout.readline().split()[1])
            counts = [writers.stdout.readline()]
            time.sleep(rng.uniform(0, 0.04))
            os.kill(child, signal.SIGKILL)
            counts += itertools.takewhile("killed\n".__ne__, writers.stdout)
            confirmed |= {1 + count % 11: count for count in map(int, counts)}
            lines = [line for page in hwrc.Archive(box).pages() for line in page.lines]
            for line, count in confirmed.items():
                # The one write that was under way may have landed too.
                assert int(lines[line - 1].text.split()[1]) >= count
                assert hwrc.Archive(box).search(lines[line - 1].text, 1)[0].line == line
    assert sqlite3.connect(box).execute("PRAGMA integrity_check").fetchone() == ("ok",)


def test_a_full_disk_refuses_a_correction_and_keeps_the_others(box):
    mounted = [
        "unshare",
        "-rm",
        "sh",
        "-c",
        'mount -t tmpfs -o size=400k none small && exec "$@"',
        "-",
    ]
    os.mkdir("small")
    if not shutil.which("unshare") or subprocess.call([*mounted, "true"]):
        pytest.skip("cannot mount a small disk with unshare")
    script = """if True:
        import os, shutil, hwrc
        archive = hwrc.Archive(shutil.copy("box.hwrc", "small"))
        try:
            for count in range(10**4):
                archive.correct(1, f"text {count} " + "long " * 400)
        except OSError as error:
            print(error, archive.search("text")[0].text.split()[1] == str(count - 1))
    """
    said = subprocess.check_output([*mounted, sys.executable, "-c", script], text=True)
    assert "is full, so nothing was changed: 'small/box.hwrc' True" in said


def test_other_readers_and_writers_at_the_same_time(box, hwrc_process):
    def correct(line):
        for count in range(8):
            hwrc.Archive(box).correct(line, f"line {line} text {count}")
            assert hwrc.Archive(box).search(f"line {line} text {count}")[0].line == line
            with contextlib.suppress(subprocess.TimeoutExpired):
                job.wait(0.2)

    again = [*hwrc_process, "read", "scans", "-o", box, "--beam-width", "2"]
    with subprocess.Popen(again) as job, ThreadPoolExecutor(4) as pool:
        list(pool.map(correct, (1, 2, 6, 9)))
    texts = [line.text for page in hwrc.Archive(box).pages() for line in page.lines]
    assert (job.returncode, len(texts)) == (0, 11)
    assert [text for text in texts if "text" in text] == [f"line {n} text 7" for n in (1, 2, 6, 9)]
