"""How reading scales with cores and on a GPU, and how much it needs the GIL.

    python benchmarks/run.py speed/scaling [--rounds N] [--many-cores]

HWRC_DATA names a folder with iam-lines/ and pages/; without them, the examples stand in. Files are
read from memory.
Each contender is a process of its own. They take turns, and a ratio is the median of the rounds',
with their range. A row that this machine cannot measure says what it lacks.
--many-cores gives only the rows for a machine with many cores or a GPU.
"""

import argparse
import contextlib
import ctypes
import importlib.util
import itertools
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import DATA, ROOT, Race, median_seconds

import hwrc
from hwrc._runtime.threads import worker_count

KINDS = {
    "lines": ("iam-lines/test/*.jpg", "line.jpg", 486),
    "pages": ("pages/*/*.jpg", "page.jpg", 19),
}


def files_of(kind):
    pattern, example, count = KINDS[kind]
    paths = sorted(DATA.glob(pattern)) or [ROOT / "examples" / example] * count
    return [path.read_bytes() for path in paths]


def serve(kind, repeats, options):
    """A contender. For each line of input it reads the files, and prints what it counted."""
    files, level = repeats * files_of(kind), "line" if kind == "lines" else "auto"
    if options == "PP-OCRv6":
        from speed.recognisers import pp_ocr

        recognise = pp_ocr(level)

        def timed_read():
            return recognise(None, files)
    else:
        reader = hwrc.Reader(**options)

        def timed_read():
            return list(reader.read_many(files, level=level))

    counter = None
    with contextlib.suppress(ValueError, TypeError):
        counter = ctypes.c_long.in_dll(ctypes.CDLL(None), "gil_releases")
        before = counter.value
        os.stat(".")
        counter = counter if counter.value > before else None  # A static Python goes round it.
    timed_read()
    print("ready", flush=True)
    for _ in sys.stdin:
        before = counter.value if counter is not None else 0
        timed_read()
        releases = (counter.value - before) / len(files) if counter is not None else None
        print(json.dumps({"files": len(files), "releases": releases}), flush=True)


def command(kind, options, repeats=1):
    return [sys.executable, __file__, "--serve", json.dumps([kind, repeats, options])]


@contextlib.contextmanager
def contender(kind, options, processes=1, repeats=1, **environment):
    """Gives a function that has all the processes read at once, and returns their reports."""
    settings = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with contextlib.ExitStack() as stack:
        running = [
            stack.enter_context(
                subprocess.Popen(
                    command(kind, options, repeats), env=os.environ | environment, **settings
                )
            )
            for _ in range(processes)
        ]
        if any(process.stdout.readline() != "ready\n" for process in running):
            sys.exit(f"a contender with {options} did not start")

        def read():
            for process in running:
                print(file=process.stdin, flush=True)
            return [json.loads(process.stdout.readline()) for process in running]

        yield read


def ratios(contenders, baseline, rounds, form="{:.2f}×"):
    """All run in the same rounds, so they meet the same noise. The range shows how much it is."""
    with contextlib.ExitStack() as stack:
        reads = [stack.enter_context(each) for each in (*contenders, baseline)]
        race = Race(dict(enumerate(reads)), rounds)
    *files, usual = (sum(report["files"] for report in own) for own in race.results.values())
    return [race.ratio_with_range(len(files), at, form, n / usual) for at, n in enumerate(files)]


def ratio(first, second, rounds, form="{:.2f}×"):
    return ratios([first], second, rounds, form)[0]


def gil_share(kind, language, folder):
    """The share of one thread's reading in which py-spy finds it holding the GIL."""
    if not shutil.which("py-spy"):
        return "needs py-spy"
    counts = []
    for flags in (["--gil"], []):
        output = folder / "samples.txt"
        spy = ["py-spy", "record", *flags, "--rate", "400", "--format", "raw", "-o", output, "--"]
        options = {"threads": 1, "language": language}
        subprocess.run([*spy, *command(kind, options)], input=b"\n" * 12, capture_output=True)
        if not output.exists():
            return "py-spy may not trace processes here"
        stacks = (line.rpartition(" ") for line in output.read_text().splitlines())
        counts.append(sum(int(count) for stack, _, count in stacks if "timed_read" in stack))
        output.unlink()
    return f"{counts[0] / counts[1]:.1%}"


def gil_releases(kind, folder):
    library = folder / "gil_counter.so"
    build = ["cc", "-shared", "-fPIC", Path(__file__).with_name("gil_counter.c"), "-o", library]
    if sys.platform != "linux" or not shutil.which("cc") or subprocess.call([*build, "-ldl"]):
        return "needs Linux and a C compiler"
    with contender(kind, {"threads": 1}, LD_PRELOAD=str(library)) as read:
        found = read()[0]["releases"]
    return "needs a Python with a shared libpython" if found is None else f"{found:.2f}"


def rows(rounds, folder):
    one = {"threads": 1}
    for language in (None, "en"):
        shares = "; ".join(gil_share(kind, language, folder) for kind in KINDS)
        yield (
            f"Time holding the GIL, lines; pages{', with `en`' * bool(language)}",
            shares,
        )
    releases = "; ".join(gil_releases(kind, folder) for kind in KINDS)
    yield "GIL releases for each line of a list; for each page", releases

    def two_against_one(kind):
        if worker_count(None) < 2:
            return 2 * ["needs two cores"]
        repeats = 1 if kind == "lines" else 3
        two = contender(kind, {"threads": 2}, 1, repeats), contender(kind, one, 2, repeats)
        return ratios(two, contender(kind, one, 1, repeats), rounds)

    threads, processes = map("; ".join, zip(*map(two_against_one, KINDS), strict=True))
    yield "Two threads against one, lines; pages", threads
    yield "Two separate processes against one, which is this machine's limit", processes

    found = "needs rapidocr"
    if importlib.util.find_spec("rapidocr"):
        pair = contender("lines", one), contender("lines", "PP-OCRv6")
        found = ratio(*pair, min(3, rounds), "{:.1f}×") + f" on {hwrc._core.active_isa()}"
    yield "One thread on lines, against PP-OCRv6", found


def many_core_rows(rounds):
    from hwrc._runtime import cuda

    found = "needs 16 cores"
    if worker_count(None) >= 16:
        pair = contender("lines", {"threads": 16}, 1, 16), contender("lines", {"threads": 1}, 16)
        found = ratio(*pair, rounds, "{:.0%}")
    yield "16 threads against 16 separate processes", found

    def speeds(repeats, **options):
        medians = []
        for kind in KINDS:
            with contender(kind, options | {"language": "en"}, 1, repeats) as read:
                medians.append(read()[0]["files"] / median_seconds(read, rounds))
        return "; ".join(f"{median:,.0f}" for median in medians)

    yield (
        f"{worker_count(None)} cores and `en`, lines; pages a second",
        speeds(worker_count(None) // 2 + 1),
    )
    yield "A GPU with those cores", "needs a GPU" if cuda.obstacle() else speeds(20, device="cuda")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--many-cores", action="store_true")
    parser.add_argument("--serve", type=json.loads, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.serve:
        return serve(*arguments.serve)
    if not all(any(DATA.glob(pattern)) for pattern, *_ in KINDS.values()):
        print("HWRC_DATA has no iam-lines/ or no pages/, so copies of the examples stand in\n")
    print("| | Found |\n|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        usual = () if arguments.many_cores else rows(arguments.rounds, Path(folder))
        for row in itertools.chain(usual, many_core_rows(arguments.rounds)):
            print("|", " | ".join(row), "|", flush=True)
    return None


if __name__ == "__main__":
    main()
