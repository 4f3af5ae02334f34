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


def environment():
    others = (FOLDER.parent / part for part in ("recipes", "tests", "tests/cuda"))
    folders = FOLDER, FOLDER / "gpu", *others, *filter(None, [os.environ.get("PYTHONPATH")])
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))}


def command_for(name, *arguments):
    return [sys.executable, str(FOLDER / f"{name.removesuffix('.py')}.py"), *map(str, arguments)]


def run(name, *arguments):
    return subprocess.call(command_for(name, *arguments), env=environment())


if __name__ == "__main__":
    sys.exit(run(*sys.argv[1:]) if sys.argv[1:] else __doc__)
