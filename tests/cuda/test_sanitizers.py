"""The parity tests under ThreadSanitizer and AddressSanitizer, and proof that these can fail."""

import subprocess
import sys
from pathlib import Path

import emulation
import pytest

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("emulated_module")]


def python_under(kind, *arguments):
    library = emulation.build(kind)
    # Older ThreadSanitizers cannot map their memory where addresses are widely randomised.
    fixed = ["setarch", "-R"] if subprocess.call(["setarch", "-R", "true"]) == 0 else []
    command = [*fixed, sys.executable, "-P", *(a.format(library) for a in arguments)]
    done = subprocess.run(command, env=emulation.environment(kind), capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


@pytest.mark.parametrize("kind", ["thread", "address"])
def test_the_kernels_are_clean(kind):
    parity = str(Path(__file__).with_name("test_parity.py"))
    options = "-qsx", "--disable-plugin-autoload", "-p", "no:cacheprovider", "--assert=plain"
    status, output = python_under(kind, "-m", "pytest", parity, "-k", "emulator", *options)
    assert status == 0, output
    assert " passed" in output


@pytest.mark.parametrize(
    ("kind", "fault", "report"),
    [
        ("thread", 0, "result 0"),
        ("address", 0, "result 0"),
        ("thread", 1, "data race"),  # A missing barrier.
        ("thread", 2, "data race"),  # A shuffle used as a fence.
        ("address", 3, "heap-buffer-overflow"),
        ("plain", 4, "result 2"),  # A barrier in a divergent branch.
        ("plain", 5, "result 1"),  # Shared memory that was never written.
    ],
)
def test_planted_faults_are_caught(kind, fault, report):
    script = f"import ctypes; print('result', ctypes.PyDLL('{{}}').run_planted({fault}))"
    assert report in python_under(kind, "-c", script)[1]
