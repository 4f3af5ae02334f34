"""Checks a GPU's results against the CPU's, and times it beside the targets for an H100.

    python benchmarks/gpu.py [--emulator]

It takes at most four minutes, and prints a table that can be pasted into a bug report. The exit
status is 1 if a result is wrong or a section fails. A missed time is no failure.

It needs the extra `train`. HWRC_DATA names a folder with iam-lines/ and pages/. Without them, the
files of examples/ stand in. --emulator tries the script at a small size, and prints no times.
"""

import subprocess
import sys
import tempfile
import time

from run import command_for, environment

_SECONDS = 235
# Each section has this share of the time that is left. Correctness comes first. The profiler is
# last, because it slows whatever runs after it.
SECTIONS = {
    "machine": 2,
    "reading": 5,
    "steps": 3,
    "dct": 2,
    "decoding": 5,
    "throughput": 2,
    "training": 3,
    "preprocessing": 2,
    "profile": 2,
}


def run_section(name, command, seconds):
    """A fault of the device spoils its process, so each section has its own. True if it passes."""
    with (
        tempfile.TemporaryFile("w+") as errors,
        subprocess.Popen(command, env=environment(), stderr=errors) as process,
    ):
        try:
            if not (status := process.wait(seconds)):
                return True
            errors.seek(0)
            last = errors.read().strip().rpartition("\n")[2].replace("|", "/")
            fault = f"FAILED with status {status}: {last}"
        except subprocess.TimeoutExpired:
            process.kill()
            fault = f"STOPPED after {seconds:.0f} s"
    print(f"| Section `{name}` | {fault} | |", flush=True)
    return False


def main(options):
    print("| | Found | Target |\n|---|---|---|", flush=True)
    # The emulator is slower than any GPU, and is compiled first.
    deadline = time.monotonic() + _SECONDS * (10 if options else 1)
    shares, passed = dict(SECTIONS), []
    for name, share in SECTIONS.items():
        seconds = (deadline - time.monotonic()) * share / sum(shares.values())
        passed.append(run_section(name, command_for("gpu/sections", name, *options), seconds))
        del shares[name]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]) if sys.argv[1:] in ([], ["--emulator"]) else __doc__)
