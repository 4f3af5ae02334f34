"""The GPU's benchmarks run, and outlive a peer that aborts."""

import os
import runpy
import subprocess
import sys
from pathlib import Path

import peers
import pytest
import torch

pytestmark = pytest.mark.slow

PEER = """
import os, types, torch
torch.Tensor.cuda, torch.cuda.synchronize = lambda tensor: tensor, lambda: None

def cuda_ctc_decoder(tokens, nbest, beam):
    if beam > {widest}:
        os.abort()
    return lambda scores, lengths: [[types.SimpleNamespace(tokens=[2, 1])]]
"""


def test_the_table_is_printed_with_no_times_from_the_emulator(emulated_module, tmp_path):
    script = Path(peers.__file__).parents[1] / "gpu.py"
    environment = os.environ | {"HWRC_DATA": str(tmp_path)}
    del environment["PYTHONSAFEPATH"]  # The script imports its neighbour.
    done = subprocess.run(
        [sys.executable, script, "--emulator"], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count("| not timed |") >= 10
    assert done.stdout.index("as eager ones") < done.stdout.index("not timed")
    assert "replayed as CUDA graphs" in done.stdout


@pytest.mark.parametrize("widest", [16, 0])
def test_a_peer_that_aborts_is_tried_with_narrower_beams(tmp_path, monkeypatch, widest):
    (tmp_path / "torchaudio/models").mkdir(parents=True)
    for package in ("torchaudio", "torchaudio/models"):
        (tmp_path / package / "__init__.py").touch()
    (tmp_path / "torchaudio/models/decoder.py").write_text(PEER.format(widest=widest))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    found = peers.torchaudio_decoder(["a", "b"], torch.zeros(1, 2, 3), torch.tensor([2]))
    if widest:
        assert (found["beam"], found["texts"]) == (16, ["ba"])
    else:
        assert "failed at every beam width, with status -6" in found


@pytest.mark.parametrize(
    ("code", "said"),
    [("os.abort()", "FAILED with status -6"), ("time.sleep(60)", "STOPPED"), ("1 / 0", "by zero")],
)
def test_a_section_that_fails_keeps_its_earlier_rows(capfd, code, said):
    script = runpy.run_path(str(Path(peers.__file__).parents[1] / "gpu.py"))
    command = [sys.executable, "-c", f"import os, time; print('| a row |', flush=True); {code}"]
    assert not script["run_section"]("broken", command, 2)
    first, last = capfd.readouterr().out.splitlines()
    assert (first, said in last) == ("| a row |", True)
