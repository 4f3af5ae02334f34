"""What a long job keeps in memory, and what it asks the system for."""

import platform
import subprocess
import sys
import weakref
from pathlib import Path

import pytest

import hwrc
from hwrc import _core
from hwrc._reading import segmenter

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize("name", ["page.jpg", "line.jpg"])
def test_a_page_that_has_been_read_is_let_go(monkeypatch, name):
    """Small files are opened many at a time, and pages of few lines go many to a share."""
    opened, held = [], []
    open_jpegs, find_lines = _core.open_jpegs, segmenter.find_lines

    def opening(*arguments):
        pictures = open_jpegs(*arguments)
        opened.extend(map(weakref.ref, pictures))
        return pictures

    def finding(*arguments):
        held.append(sum(picture() is not None for picture in opened[: len(held)]))
        return find_lines(*arguments)

    monkeypatch.setattr(_core, "open_jpegs", opening)
    monkeypatch.setattr(segmenter, "find_lines", finding)
    pages = hwrc.Reader(threads=1).read_many(12 * [EXAMPLES / name], level="page")
    assert all(page.lines for page in pages)
    assert len(held) == 12
    assert max(held) <= 1


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="concerns glibc's allocator")
@pytest.mark.slow
def test_threads_do_not_fault_their_memory_in_again_for_each_page():
    script = """if True:
        import resource, sys, hwrc
        faults = [
            resource.getrusage(resource.RUSAGE_SELF).ru_minflt
            for _ in hwrc.Reader(threads=2).read_many(120 * sys.argv[1:])
        ]
        print((faults[-1] - faults[59]) // 60)"""
    faults = subprocess.check_output([sys.executable, "-c", script, EXAMPLES / "page.jpg"])
    assert int(faults) < 100
