"""An output folder's record: what each file was made from, and what hwrc wrote into it.

It is a JSON object with a "format", and with "outputs", which maps each file's path in the folder
to the fields of `Entry`, in their order.
"""

import functools
import json
import os
from pathlib import Path
from typing import NamedTuple

from hwrc._files.atomic import write_atomically
from hwrc._files.fingerprint import Fingerprint
from hwrc._runtime.checks import check_format

RECORD_FILE = ".hwrc-sources.json"
UNKNOWN = Fingerprint("0", "")
_FORMAT_VERSION = 2


class Entry(NamedTuple):
    source: str  # It is the scan's path from the folder.
    scan: Fingerprint = UNKNOWN
    settings: str = ""  # It stands for the options of reading, and is empty if they are not known.
    suffix: str = ""  # The file's name is the scan's with this added.
    output: Fingerprint = UNKNOWN


Record = dict[str, Entry]


def load_record(folder: Path) -> Record:
    path = folder / RECORD_FILE
    try:
        fields = json.loads(path.read_bytes())
        version = int(fields["format"])
        entry_of = _from_format_1 if version == 1 else _entry
        outputs = fields["outputs"] if version <= _FORMAT_VERSION else {}
        record = {name: entry_of(*parts) for name, parts in outputs.items()}
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError(f"{path}: it is damaged; delete it to go on") from None
    check_format(f"{path}: it", version, _FORMAT_VERSION)
    return record


def save_record(folder: Path, record: Record) -> None:
    fields = {"format": _FORMAT_VERSION, "outputs": record}
    write_atomically(folder / RECORD_FILE, json.dumps(fields, sort_keys=True).encode())


def recorded_source(output: Path, name: str | None = None) -> list[Path]:
    """Returns the scan that a record says `output` was made from, if it has that name, or
    nothing."""
    output = Path(os.path.abspath(output))
    for folder in output.parents:
        try:
            record = _cached_record(folder, (folder / RECORD_FILE).stat().st_mtime_ns)
        except (OSError, ValueError):
            continue
        if entry := record.get(output.relative_to(folder).as_posix()):
            source = folder / entry.source
            return [source] if name in (None, source.name) else []
    return []


@functools.lru_cache(4)
def _cached_record(folder: Path, _modified: int) -> Record:
    return load_record(folder)


def _entry(source: str, scan: list[str], settings: str, suffix: str, output: list[str]) -> Entry:
    return Entry(source, Fingerprint(*scan), settings, suffix, Fingerprint(*output))


def _from_format_1(source: str, size: int) -> Entry:
    return Entry(source, Fingerprint(str(int(size)), ""))
