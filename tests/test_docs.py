"""Runs every fenced example of the manual."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import hwrc

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = [
    pytest.param(*found, id=f"{page.name}-{index}")
    for page in PAGES
    for index, found in enumerate(
        re.findall(r"```(python|sh)\n(.*?)```", page.read_text(), re.DOTALL)
    )
]
pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("language", "code"), EXAMPLES)
def test_example(language, code, tmp_path, monkeypatch, labelled, hwrc_command):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copytree(labelled.parent, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    if language == "python":
        exec(code, {})
        return
    for command in re.findall(r"(?m)(?:^|&& )hwrc (.*)$", code):
        result = hwrc_command(*shlex.split(command))
        assert result.exit_code == 0, result.output


def test_the_public_names_are_listed_and_links_lead_somewhere():
    listed = (ROOT / "docs/architecture.md").read_text()
    names = {*hwrc.__all__, *hwrc.compat.__all__, *hwrc.nn.__all__} - {"compat"}
    assert [name for name in names if f"`{name}`" not in listed] == []
    links = [
        page.parent / link
        for page in PAGES
        for link in re.findall(r"\]\(([^)#]+)", page.read_text())
    ]
    assert [link for link in links if not link.exists()] == []
