"""Optional dependencies, and the error that says which extra installs them."""

import importlib
import importlib.util
import sys
from types import ModuleType

# The modules that a long job would otherwise miss only at its end, or on another machine.
_EXTRAS = {
    "jpeg": ("simplejpeg",),
    "serve": ("flask", "waitress"),
    "train": ("torch", "matplotlib", "onnx"),
    "ray": ("ray", "pandas", "pyarrow"),
}


def require_extra(extra: str, purpose: str) -> None:
    """Names whatever is missing of an extra, without the time that importing it takes."""
    if missing := [name for name in _EXTRAS[extra] if not _is_installed(name)]:
        raise _lacking(" and ".join(missing), extra, purpose)


def optional_module(name: str, extra: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise _lacking(error.name or name, extra, purpose) from None


def _is_installed(name: str) -> bool:
    if name in sys.modules:
        return sys.modules[name] is not None
    return importlib.util.find_spec(name) is not None


def _lacking(modules: str, extra: str, purpose: str) -> ValueError:
    return ValueError(
        f"{purpose} needs {modules}: install hwrc with its extra '{extra}', "
        f'as in pip install ".[{extra}]"'
    )
