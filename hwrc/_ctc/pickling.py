"""Pickling as a version and the constructor's arguments, which outlive any compiled table."""

from typing import Any

from hwrc._runtime.checks import check_format

_FORMAT_VERSION = 3
# These are the arguments that earlier formats lack, with the values that they were built with.
_ADDED: dict[str, dict[str, Any]] = {
    "Decoder": {"space": None, "reverse": False},
    "NgramModel": {"unknown_character_cost": 0},
}


def to_state(arguments: dict[str, Any]) -> dict[str, Any]:
    return {"format": _FORMAT_VERSION, "arguments": arguments}


def from_state(state: dict[str, Any], name: str) -> dict[str, Any]:
    check_format(f"this pickled {name}", state["format"], _FORMAT_VERSION)
    return _ADDED.get(name, {}) | dict(state["arguments"])


class StoredAsArguments:
    """For a class whose `_arguments` are those of its constructor."""

    _arguments: dict[str, Any]

    def __getstate__(self) -> dict[str, Any]:
        return to_state(self._arguments)

    def __setstate__(self, state: dict[str, Any]) -> None:
        type(self).__init__(self, **from_state(state, type(self).__name__))
