"""The benchmarks reach into the package's private parts, so a change there can break them."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from accuracy import compare, pages, photos

ROOT = Path(__file__).parents[1]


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


@pytest.mark.slow
def test_the_comparison_names_a_page_that_got_worse(example_page, hwrc_process, capsys):
    good = shlex.join([*hwrc_process, "read"])
    bad = f"{good} --pattern '[0-9 ]*'"
    assert compare.main([str(example_page), "--before", good, "--after", bad]) == 1
    assert re.search(r"worse: .*page.jpg: \d\.\d to \d\d", capsys.readouterr().out)
    assert compare.main([str(example_page), "--before", bad, "--after", good]) == 0
    assert "worse" not in capsys.readouterr().out
