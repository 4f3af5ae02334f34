"""Tells whether two jobs read in the same way, from the flags of their commands."""

import hashlib
import json
from pathlib import Path
from typing import Any

from hwrc._files.fingerprint import Fingerprint
from hwrc._model.locations import FINDER_FILE, SPECIALISTS, bundled_path, default_model, model_path

RUNTIME_FLAGS = ("device", "threads")  # These change no text.


def files_in(flags: dict[str, Any]) -> list[Path]:
    return list(_files(flags).values())


def settings_of(flags: dict[str, Any]) -> dict[str, Any]:
    """Returns the flags that can change a text. A file stands for its content, wherever it is."""
    settings = {
        name: value
        for name, value in flags.items()
        if name not in RUNTIME_FLAGS and value is not False and value not in (None, (), [])
    }
    return settings | {
        name: f"sha256:{Fingerprint.of(p).sha256}" for name, p in _files(flags).items()
    }


def digest_of(flags: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(settings_of(flags), sort_keys=True).encode()).hexdigest()[:16]


def _files(flags: dict[str, Any]) -> dict[str, Path]:
    files = {name: value for name, value in flags.items() if isinstance(value, Path)}
    files["finder"] = model_path(flags["finder"], FINDER_FILE)
    if flags["model"] is not None:
        return files | {"model": model_path(flags["model"])}
    accurate = bool(flags.get("accurate"))
    files |= {name: bundled_path(name) for name in SPECIALISTS if not accurate}
    return files | {"model": bundled_path(default_model(accurate))}
