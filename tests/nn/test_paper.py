"""What `Preprocess` draws for each column of its `paper`."""

import numpy as np
import pytest
import torch

from hwrc._dct.augment import distortion_table
from hwrc.nn import PAPER, Preprocess


def drawn(**values):
    """A crop with one stroke, low on its left."""
    crop = torch.full((32, 64), 255, dtype=torch.uint8)
    crop[18:28, 10:13] = 0
    tables = torch.tensor([[0, 32, 64, 0, 0, 64]]), torch.from_numpy(distortion_table(1))
    pitches = {"rule_pitch": 1000, "bar_pitch": 1000, "rule_width": 1}
    paper = (
        torch.tensor([[(pitches | values).get(name, 0.0) for name in PAPER]]) if values else None
    )
    return Preprocess(32, 1, layout="mosaic")(crop.flatten(), *tables, 1, 64, paper)[0].numpy()


@pytest.mark.parametrize(
    ("values", "inked", "clear"),
    [
        (
            {"rule_ink": 0.6, "rule_y": 8.5, "rule_pitch": 16},
            np.s_[[8, 24], 30:],
            np.s_[12:20, 30:],
        ),
        ({"bar_ink": 0.6, "bar_x": 40.5}, np.s_[:, 40], np.s_[:, 20:36]),
        ({"edge_ink": 0.6, "edge_x": 1, "edge_0": -50}, np.s_[:, 54:], np.s_[:, 20:46]),
        ({"neighbour_ink": 1, "neighbour_y": 18}, np.s_[2:8, 11], np.s_[:, 20:]),
        ({"ghost_ink": 0.6}, np.s_[20:26, 52], np.s_[:, 20:44]),
    ],
)
def test_marks_are_where_they_are_asked_for(values, inked, clear):
    found = drawn(**values)
    assert found[inked].min() > 0.2
    assert found[clear].max() < 0.02
    assert found[20:26, 11].min() > 0.9
    assert drawn()[inked].max() == 0
