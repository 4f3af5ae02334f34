"""Builds hwrc._cuda for the host, from the unmodified sources, and loads it."""

import ctypes
import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pybind11

HERE = Path(__file__).parent
ROOT = HERE.parent.parent
SANITIZERS = {
    "plain": [],
    "thread": ["-g1", "-fsanitize=thread"],
    # `bounds` sees an overflow from one array of a kernel's shared struct into the next, and
    # `alignment` sees a vector access that would fault on a GPU.
    "address": ["-g1", "-fsanitize=address,bounds,alignment", "-fno-sanitize-recover=all"],
}
_FIELDS = (
    "driver_version device pointer_device launches blocks threads shared_bytes stream "
    "launch_device uploads downloads waiting_stream awaited_stream barriers contexts "
    "most_shared_bytes granted_shared_bytes launch_error"
)


class State(ctypes.Structure):
    _fields_ = [(name, ctypes.c_int64) for name in _FIELDS.split()]


def build(kind):
    """Kept between runs, under a hash of everything that goes in."""
    sources = sorted([*ROOT.glob("cuda/*"), *ROOT.glob("src_cpp/**/*.h"), *HERE.glob("emulator/*")])
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in [*sources, Path(__file__)]))
    digest.update(f"{sysconfig.get_config_var('SOABI')} {pybind11.__version__}".encode())
    folder = Path(tempfile.gettempdir(), f"hwrc-emulator-{os.getuid()}-{digest.hexdigest()[:16]}")
    library = folder / f"{kind}.so"
    if library.exists():
        return library

    folder.mkdir(exist_ok=True, mode=0o700)
    includes = [HERE / "emulator", ROOT / "cuda", ROOT / "src_cpp", ROOT / "src_cpp/include"]
    compiler = ["ccache"] if shutil.which("ccache") else []
    compiler += ["g++", "-std=c++20", "-fPIC", "-fvisibility=hidden", "-Wall", "-Wextra", "-Werror"]
    compiler += ["-Wno-unknown-pragmas", *(f"-I{path}" for path in includes)]
    compiler += [
        f"-isystem{path}" for path in (pybind11.get_include(), sysconfig.get_path("include"))
    ]
    kernels = [*ROOT.glob("cuda/*.cu"), HERE / "emulator/planted.cu"]
    jobs = {folder / "bindings.o": ["-O0", ROOT / "cuda/bindings.cpp"]}
    jobs |= {folder / f"emulator-{p.stem}.o": ["-O2", p] for p in HERE.glob("emulator/*.cpp")}
    level = "-O3" if kind == "plain" else "-O1"  # Only the plain build runs batches of real size.
    jobs |= {folder / f"{kind}-{p.stem}.o": [level, *SANITIZERS[kind], "-xc++", p] for p in kernels}
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        commands = (
            [*compiler, "-c", *job, "-o", to] for to, job in jobs.items() if not to.exists()
        )
        list(pool.map(subprocess.check_call, commands))
    subprocess.check_call([*compiler, "-shared", *SANITIZERS[kind], *jobs, "-o", library])
    return library


def load(library):
    """The module, and the emulator's state."""
    spec = importlib.util.spec_from_file_location("emulated._cuda", library)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    state = ctypes.CDLL(str(library)).emulator_state
    state.restype = ctypes.POINTER(State)
    return module, state().contents


def install():
    """Makes the emulator this process's GPU, for scripts. Returns its state."""
    sys.modules["hwrc._cuda"], state = load(build("plain"))
    state.driver_version = 13000
    return state


def environment(kind):
    """For a Python process that runs under a sanitizer."""
    runtimes = {"thread": ["libtsan.so"], "address": ["libasan.so", "libstdc++.so"]}.get(kind, [])
    paths = (subprocess.getoutput(f"g++ -print-file-name={name}") for name in runtimes)
    return os.environ | {
        "LD_PRELOAD": " ".join(paths),
        "HWRC_EMULATOR": kind,
        "ASAN_OPTIONS": "detect_leaks=0",
        "TSAN_OPTIONS": "halt_on_error=1",
        "OPENBLAS_NUM_THREADS": "1",
    }
