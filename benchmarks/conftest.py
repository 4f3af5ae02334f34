"""Every benchmark runs on one thread, beside its peers, in a group of its own."""

import os
from pathlib import Path

import cv2
import pytest
import torch

torch.set_num_threads(1)
cv2.setNumThreads(0)


@pytest.fixture(scope="session")
def data():
    """The folder that HWRC_DATA names, with its archives unpacked in it."""
    folder = Path(os.environ.get("HWRC_DATA", "../shared/data"))
    if not (folder / "iam-lines/test.tsv").exists():
        pytest.skip(f"{folder}/iam-lines is not there; set HWRC_DATA")
    return folder
