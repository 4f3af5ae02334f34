import os
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings
from samples import LINES, handwriting

import hwrc
from hwrc import _core
from hwrc._cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=40,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Child processes import the installed package, as this one does.
os.environ["PYTHONSAFEPATH"] = "1"
# The tests run on every core already, and torch's threads would spin while they wait for one.
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """The tests leave nothing in the user's home."""
    os.environ["HWRC_CACHE"] = str(tmp_path_factory.mktemp("cache"))


def pytest_generate_tests(metafunc):
    """Tests of the kernels run on each instruction set, unless they are marked slow."""
    kernels = metafunc.definition.path.parent.name in (
        "ctc",
        "dct",
        "images",
        "normalisation",
        "segmentation",
        "model",
        "nn",
    )
    if kernels and not metafunc.definition.get_closest_marker("slow"):
        # The others change only the network's kernels, which have a test of their own.
        isas = [name for name in _core.available_isas() if name in ("baseline", "avx2", "avx512")]
        metafunc.parametrize("isa", isas, indirect=True)


@pytest.fixture(autouse=True)
def isa(request, monkeypatch):
    before = _core.active_isa()
    name = getattr(request, "param", before)
    monkeypatch.setenv("HWRC_ISA", name)
    _core.select_isa(name)
    yield name
    _core.select_isa(before)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("HWRC_DATA", Path(__file__).parents[2] / "shared/data"))
    if not folder.is_dir():
        pytest.skip(f"{folder} is not there; HWRC_DATA names the folder of real data")
    return folder


@pytest.fixture(scope="session")
def data_set(data, tmp_path_factory):
    """Gives the folder of a set of real samples, which may have to be unpacked first."""
    unpacked = tmp_path_factory.mktemp("sets")

    def folder_of(name):
        if (data / name).is_dir():
            return data / name
        if not (data / f"{name}.tar.gz").exists():
            pytest.skip(f"{data} has no {name}")
        if not (unpacked / name).is_dir():
            with tarfile.open(data / f"{name}.tar.gz") as archive:
                archive.extractall(unpacked, filter="data")
        return unpacked / name

    return folder_of


@pytest.fixture(scope="session")
def reader():
    return hwrc.Reader(threads=1)


@pytest.fixture
def hwrc_command():
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.fixture(scope="session")
def hwrc_process():
    """The start of a command line."""
    return [sys.executable, "-m", "hwrc"]


@pytest.fixture(scope="session")
def labelled(tmp_path_factory):
    """A TSV of four generated lines."""
    folder = tmp_path_factory.mktemp("labelled")
    for index, text in enumerate(LINES):
        handwriting(text).save(folder / f"{index}.jpg", quality=92)
    rows = (f"{index}.jpg\t{text}\tw{index}\n" for index, text in enumerate(LINES))
    (folder / "labels.tsv").write_text("file\ttext\twriter\n" + "".join(rows))
    return folder / "labels.tsv"
