"""Checks of arguments, and errors that say where the trouble is."""

import numbers
from collections.abc import Collection
from typing import Any


def whole_number(name: str, value: Any, least: int, most: int = 2**31 - 1) -> int:
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        bounds = f"from {least} to {most}" if most < 2**31 - 1 else f"of {least} or more"
        raise ValueError(f"{name} must be a whole number {bounds}, not {value!r}")
    return int(value)


def one_of(name: str, value: Any, choices: Collection[Any]) -> None:
    if value not in tuple(choices):  # A tuple takes values that cannot be hashed.
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def native_threads(threads: int | None) -> int:
    """The extension takes 0 for every core."""
    return 0 if threads is None else whole_number("threads", threads, 1)


def named(name: object, error: ValueError | MemoryError) -> ValueError:
    """The error, with `name` in front of its message."""
    if isinstance(error, MemoryError):
        return ValueError(f"{name}: there is not enough memory for it")
    return error if str(error).startswith(f"{name}: ") else ValueError(f"{name}: {error}")


class naming:
    """A context manager, which raises a ValueError or a MemoryError as `named` gives it."""

    def __init__(self, name: object) -> None:
        self._name = name

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if isinstance(error, ValueError | MemoryError):
            with_name = named(self._name, error)
            if with_name is not error:
                raise with_name from None


def check_format(what: str, found: int, newest: int) -> None:
    """Refuses what a later release has stored. `what` begins the message."""
    if found > newest:
        raise ValueError(
            f"{what} has format {found} and this release reads up to {newest}; upgrade hwrc"
        )


def describe(error: Exception) -> str:
    """One line for the user."""
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    return str(error)
