"""Pickling as a version and the constructor's arguments, which outlive any compiled table."""

from typing import Any

_FORMAT_VERSION = 1


class StoredAsArguments:
    _arguments: dict[str, Any]

    def _restore(self, arguments: dict[str, Any]) -> None:
        type(self).__init__(self, **arguments)

    def __getstate__(self) -> dict[str, Any]:
        return {"format": _FORMAT_VERSION, "arguments": self._arguments}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _FORMAT_VERSION:
            raise ValueError(
                f"this {type(self).__name__} was pickled in format {state['format']}, and this "
                f"release reads up to {_FORMAT_VERSION}; upgrade hwrc"
            )
        self._restore(state["arguments"])
