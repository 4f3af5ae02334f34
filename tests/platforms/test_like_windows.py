"""What Windows lacks or does differently, imitated on any system."""

import os
import subprocess
import sys

import pytest
from samples import LINES, handwriting

from hwrc._files import atomic

_WITHOUT_UNIX = """
import os, sys
for name in ("resource", "fcntl", "pwd"):
    sys.modules[name] = None
for name in ("fork", "O_TMPFILE", "sched_getaffinity"):
    vars(os).pop(name, None)
from hwrc._cli import main
main()
"""


@pytest.fixture
def command(tmp_path):
    def run(*words):
        environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
        line = [sys.executable, "-X", "warn_default_encoding", "-c", _WITHOUT_UNIX, *words]
        done = subprocess.run(line, env=environment, cwd=tmp_path, capture_output=True, check=True)
        assert b"encoding" not in done.stderr
        return done.stdout.decode()

    return run


def test_commands_with_a_code_page_and_no_unix(command, tmp_path):
    handwriting(LINES[0]).save(tmp_path / "Łódź.jpg")
    (tmp_path / "Łódź.tsv").write_text(f"file\ttext\nŁódź.jpg\t{LINES[0]} Ł\n", "utf-8")
    command("read", "Łódź.jpg", "-o", "out/")
    assert (tmp_path / "out/Łódź.jpg.txt").read_bytes() == f"{LINES[0]}\n".encode()
    assert "Ł" in command("eval", "Łódź.tsv")
    assert "--rounds" in command("bench", "--help")


def test_replacing_waits_for_a_program_that_has_the_file_open(tmp_path, monkeypatch):
    replace, refusals = os.replace, [PermissionError(13, "in use")] * 2

    def busy(*paths):
        if refusals:
            raise refusals.pop()
        replace(*paths)

    monkeypatch.setattr(atomic.os, "replace", busy)
    monkeypatch.setattr(atomic.sys, "platform", "win32")
    monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    atomic.write_atomically(tmp_path / "a", b"new")
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("a", b"new")]
