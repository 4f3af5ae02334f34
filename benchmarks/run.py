"""Runs one benchmark, with the harness and the recipes on the path.

    python benchmarks/run.py NAME [ARGUMENTS...]

NAME is a script's path in this folder, such as speed/decoders. Its --help or its first lines say
what it takes. The name `all` remeasures the manual's figures.
"""

import os
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).absolute().parent


def run(name, *arguments):
    folders = [FOLDER, *(FOLDER.parent / part for part in ("recipes", "tests", "tests/cuda"))]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))}
    command = [sys.executable, FOLDER / f"{name.removesuffix('.py')}.py", *arguments]
    return subprocess.call(command, env=environment)


if __name__ == "__main__":
    sys.exit(run(*sys.argv[1:]) if sys.argv[1:] else __doc__)
