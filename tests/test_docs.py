"""Runs the examples of the manual."""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import api
import numpy as np
import pytest
import torch
from samples import LINES

import hwrc
from hwrc._cli import main
from hwrc._model.locations import model_path

ROOT = Path(__file__).parent.parent
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), ROOT / "recipes/README.md"])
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
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    if language == "python":
        exec(code, {})
        return
    for command in re.findall(r"(?m)(?:^|&& )hwrc (.*)$", code):
        result = hwrc_command(*shlex.split(command))
        assert result.exit_code == 0, result.output


def test_the_models_recipe_on_stand_in_data(tmp_path, labelled, hwrc_command):
    """It calibrates a model, and trains a finder for one epoch. tests/recipes runs the rest."""
    recipe = (ROOT / "recipes/README.md").read_text().replace("\\\n", "")
    commands = re.findall(r"(?m)^    ((?:python recipes/average|hwrc ).*)", recipe)
    folder = shutil.copytree(labelled.parent, tmp_path / "data/tables/valid")
    for name in "archives hooker iam-lines copiste-lines dhsd-words".split():
        shutil.copy(labelled, folder / f"{name}.tsv")
    for split in ("train", "valid"):
        page = ROOT / "examples/page.jpg"
        hwrc_command("read", page, "-o", tmp_path / f"tables/pages/{split}/a.page.xml")
    (tmp_path / "recipes").symlink_to(ROOT / "recipes")
    (tmp_path / "models").mkdir()
    shutil.copy(model_path(None), tmp_path / "models/fast.safetensors")
    script = f"""
        unset PYTHONSAFEPATH
        python() {{ {shlex.quote(sys.executable)} "$@"; }}
        hwrc() {{ python -m hwrc "$@" --epochs 1 --threads 1; }}
    """
    subprocess.run(["bash", "-euc", "\n".join([script, *commands])], cwd=tmp_path, check=True)
    reader = hwrc.Reader(tmp_path / "calibrated", finder=tmp_path / "finder")
    assert reader.read(labelled.with_name("0.jpg"), level="line").text == LINES[0]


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


def test_the_api_page_is_up_to_date():
    assert api.PAGE.read_text("utf-8") == api.page(), "run python tools/api.py"


def test_the_docstrings_examples(tmp_path, monkeypatch, hwrc_command):
    monkeypatch.chdir(tmp_path)
    hwrc_command("read", ROOT / "examples/page.jpg", "-o", "box.hwrc")
    shutil.copytree(ROOT / "examples", "examples")
    names = {"hwrc": hwrc, "np": np, "torch": torch}
    text = api.page().replace("\n```", "\n\n```")
    examples = doctest.DocTestParser().get_doctest(text, names, "api", None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert (failed, attempted > 0) == (0, True)


def test_links_lead_somewhere():
    def exists(page, link):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text()) if anchor else []
        anchors = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
        return target.exists() and anchor in ["", *anchors]

    links = [(p, x) for p in PAGES for x in re.findall(r"\]\((?!https:)([^)]+)", p.read_text())]
    assert [(page.name, link) for page, link in links if not exists(page, link)] == []


def test_files_that_the_manual_and_the_licence_name_exist():
    folders = r"hwrc|src_cpp|cuda|tests|tools|recipes|benchmarks|docs|fuzz|\.ci"
    text = "\n".join(page.read_text() for page in [*PAGES, ROOT / "LICENSE"])
    # A path after a colon is in an older commit.
    named = set(re.findall(rf"(?<![\w/:.])(?:{folders})/[\w./*-]*[\w*]", text))
    places = [ROOT, ROOT / "src_cpp/include"]
    assert "hwrc/_model/bundled" in named
    assert [name for name in named if not any(any(at.glob(name)) for at in places)] == []
