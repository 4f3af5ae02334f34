from typing import Any


def refuse_unless_default(given: dict[str, Any], defaults: dict[str, Any]) -> None:
    """For the original's arguments that have no counterpart here."""
    for name, value in given.items():
        if name not in defaults:
            raise TypeError(f"unexpected keyword argument '{name}'")
        if value is not None and value != defaults[name]:
            raise ValueError(f"{name}={value!r} is not supported: leave it at {defaults[name]!r}")
