import shutil

import pytest
import render
from samples import encoded, font, jpeg, page

from hwrc._cli import main

LETTER = ["we met the young Margaret and", "her brother near the Cath-", "edral on a cold morning"]


@pytest.fixture(scope="session")
def first_reading(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    (folder / "scans").mkdir()
    letter = render.render_page(LETTER, font(), 1.7)
    (folder / "scans/a.jpg").write_bytes(jpeg(page()))
    (folder / "scans/b.tif").write_bytes(
        encoded(page(40), "TIFF", save_all=True, append_images=[letter.rotate(90, expand=True)])
    )
    assert (
        main(["read", str(folder / "scans"), "-o", str(folder / "box.hwrc")], standalone_mode=False)
        == 0
    )
    return folder


@pytest.fixture
def box(first_reading, tmp_path, monkeypatch):
    """A copy of an archive and its scans, in the current folder."""
    monkeypatch.chdir(shutil.copytree(first_reading, tmp_path / "moved"))
    return tmp_path / "moved/box.hwrc"
