"""Runs the examples of the manual."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import render
from safetensors.numpy import load_file
from samples import font

import hwrc
from hwrc._cli import main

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


def test_the_models_recipe_on_stand_in_data(tmp_path, labelled):
    """With one process, one epoch and four samples where it says more."""
    for name in render.FONTS:
        font(name)
    for name in ("iam-lines", "iam-words", "copiste-lines", "dhsd-words"):
        folder = shutil.copytree(labelled.parent, tmp_path / name)
        for split in ("train.tsv", "valid.tsv") if "iam" in name else ("train.tsv",):
            shutil.copy(labelled, folder / split)
    (tmp_path / "tools").symlink_to(ROOT / "tools")
    recipe = (ROOT / "docs/model.md").read_text().split("## Recipe")[1]
    script = f"""
        python() {{ {shlex.quote(sys.executable)} "$@"; }}
        hwrc() {{ python -m hwrc "$@"; }}
        torchrun() {{ python "${{@:3}}" --epochs 1 --threads 1; }}
    """
    script += re.sub(r"(?m) \d+$", " 4", "\n".join(re.findall(r"(?m)^    .*", recipe)))
    subprocess.run(["bash", "-euc", script], cwd=tmp_path, check=True, timeout=300)

    fit, valid = (
        (tmp_path / f"dhsd-words/{split}.tsv").read_text().splitlines()[1:]
        for split in ("fit", "valid")
    )
    assert [row[-2:] for row in fit + valid] == ["w0", "w1", "w3", "w2"]
    assert len((tmp_path / "generated/train.tsv").read_text().splitlines()) == 1 + 4
    assert hwrc.Reader(tmp_path / "run/model.onnx").read(tmp_path / "iam-lines/0.jpg").lines
    second, third, mean = (
        load_file(tmp_path / run / "model.safetensors")["head.weight"]
        for run in ("second", "third", "run")
    )
    np.testing.assert_allclose(mean, (second + third) / 2)


def test_commands_quoted_in_the_text_have_those_options():
    text = "\n".join(page.read_text() for page in PAGES).replace("\\\n", "")
    quoted = [
        (command, option)
        for name, rest in re.findall(r"hwrc (\w+) ([^`\n]*)", text)
        if (command := main.get_command(None, name))
        for option in re.findall(r"(?<![\w-])--?[a-z][\w-]*", rest)
    ]
    assert quoted
    assert [(c.name, o) for c, o in quoted if not any(o in p.opts for p in c.params)] == []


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
