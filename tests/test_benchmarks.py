"""The benchmarks reach into the package's private parts, so a change there can break them."""

import ast
import importlib
import re
import shutil
from pathlib import Path

import pages
import photos
import pytest

ROOT = Path(__file__).parents[1]
SCRIPTS = sorted((ROOT / "benchmarks").glob("*.py"))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.name)
def test_what_a_benchmark_imports_from_hwrc_exists(script):
    wanted = [
        (node.module, alias.name)
        for node in ast.walk(ast.parse(script.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "hwrc"
        for alias in node.names
    ]
    missing = [
        (module, name)
        for module, name in wanted
        if not hasattr(importlib.__import__(module, fromlist=[name]), name)
    ]
    assert missing == []


@pytest.fixture
def example_page(tmp_path):
    folder = tmp_path / "examples"
    folder.mkdir()
    for name in ("page.jpg", "page.gt.txt"):
        shutil.copy(ROOT / "examples" / name, folder)
    return folder


def test_the_benchmark_of_pages_finds_the_lines_of_the_example(example_page, capsys):
    pages.main(example_page.parent, ["scan", "turned+5"])
    found = re.findall(r"^examples +(\S+) +5 +100\.0 ", capsys.readouterr().out, re.MULTILINE)
    assert found == ["scan", "turned+5"]


def test_the_benchmark_of_photos_finds_the_lines_of_the_example(example_page, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", ["photos.py", str(example_page)])
    photos.main()
    assert re.search(r"^page +5 +5 ", capsys.readouterr().out, re.MULTILINE)
