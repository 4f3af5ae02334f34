"""Someone else's training loop, with our preprocessing on the device."""

import runpy
from pathlib import Path

import pytest
import torch
from samples import LINES, handwriting

from hwrc._training import run
from hwrc.nn import AugmentLines, collate_lines

EXAMPLE = Path(__file__).parents[2] / "examples/train_crnn.py"


def test_a_batch_is_the_cpus(on_gpu):
    lines = collate_lines([(handwriting(text), text) for text in LINES])
    augment = AugmentLines(set("".join(LINES)), strength=2)
    torch.manual_seed(1)
    expected = augment(lines)
    with on_gpu():
        torch.manual_seed(1)
        found = augment.to(run.torch_device("cuda"))(lines)
        assert all(part.is_cuda for part in found)
    for own, other in zip(found, expected, strict=True):
        torch.testing.assert_close(own.cpu(), other, atol=0.05, rtol=0)


@pytest.mark.slow
def test_the_example_trains_and_decodes(on_gpu, labelled, capsys):
    torch.manual_seed(0)
    with on_gpu():
        texts = runpy.run_path(str(EXAMPLE))["main"](labelled, "4", run.torch_device("cuda"))
    losses = [float(row.split()[-1]) for row in capsys.readouterr().out.splitlines()]
    assert (len(texts), losses[-1] < losses[0]) == (4, True)
