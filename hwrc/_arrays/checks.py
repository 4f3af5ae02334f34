"""Checks of arguments, and errors that say where the trouble is."""

import contextlib
import importlib
import importlib.util
import numbers
import sys
from collections.abc import Collection, Iterator
from types import ModuleType
from typing import Any

# The modules that a long job would otherwise miss only at its end, or on another machine.
_EXTRAS = {"train": ("torch", "matplotlib", "onnx"), "ray": ("ray", "pandas", "pyarrow")}


def whole_number(name: str, value: Any, least: int, most: int = 2**31 - 1) -> int:
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        bounds = f"from {least} to {most}" if most < 2**31 - 1 else f"of {least} or more"
        raise ValueError(f"{name} must be a whole number {bounds}, not {value!r}")
    return int(value)


def one_of(name: str, value: Any, choices: Collection[Any]) -> None:
    if not any(value == choice for choice in choices):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def native_threads(threads: int | None) -> int:
    """The extension takes 0 for every core."""
    return 0 if threads is None else whole_number("threads", threads, 1)


@contextlib.contextmanager
def naming(name: object) -> Iterator[None]:
    """Puts `name` in front of the message of a ValueError, and makes one of a MemoryError."""
    try:
        yield
    except MemoryError:
        raise ValueError(f"{name}: there is not enough memory for it") from None
    except ValueError as error:
        if str(error).startswith(f"{name}: "):
            raise
        raise ValueError(f"{name}: {error}") from None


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


def describe(error: Exception) -> str:
    """One line for the user."""
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    return str(error)
