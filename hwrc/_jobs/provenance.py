"""Remembers which source each file of an output folder was made from.

Without that, reading 1902/001.jpg into a folder would replace or skip the text of 1901/001.jpg. The
record is a JSON file in the folder. It maps each output to its source, both relative to the folder,
and to the source's size, by which a source that has moved is known again.
"""

import contextlib
import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from hwrc._files.atomic import write_atomically
from hwrc._files.folders import relative_path
from hwrc._jobs.outputs import Mirror
from hwrc._runtime.checks import check_format

RECORD_FILE = ".hwrc-sources.json"
_FORMAT_VERSION = 1

Record = dict[str, tuple[str, int]]


def claim(
    mirror: Mirror, files: Sequence[Path], overwrite: bool, refuse: Callable[[str], None]
) -> list[Path]:
    """Returns the files whose outputs are theirs to write, and records that they are."""
    path = mirror.folder / RECORD_FILE
    before = load_record(path)
    record, free = dict(before), []
    for file in files:
        try:
            source = relative_path(file, mirror.folder), file.stat().st_size
        except OSError:  # Reading it names the fault.
            free.append(file)
            continue
        names = {t: t.relative_to(mirror.folder).as_posix() for t in mirror.targets(file)}
        others = {
            target: mirror.folder / record[name][0]
            for target, name in names.items()
            if name in record
            and target.exists()
            and not _is_same(mirror.folder, record[name], source)
        }
        if others and not overwrite:
            target, other = next(iter(others.items()))
            refuse(
                f"{file}: {target} was made from {os.path.normpath(other)}; "
                "give -o another folder, name both inputs in one command, or use --overwrite"
            )
            continue
        for target in others:  # If this job is killed, they must not pass for this file's.
            os.utime(target, (0, 0))
        record |= dict.fromkeys(names.values(), source)
        free.append(file)
    if record != before:
        fields = {"format": _FORMAT_VERSION, "outputs": record}
        write_atomically(path, json.dumps(fields, sort_keys=True).encode())
    return free


def load_record(path: Path) -> Record:
    try:
        fields = json.loads(path.read_bytes())
        outputs = fields["outputs"] if fields["format"] <= _FORMAT_VERSION else {}
        record = {name: (str(source), int(size)) for name, (source, size) in outputs.items()}
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError(f"{path}: it is damaged; delete it to go on") from None
    check_format(f"{path}: it", fields["format"], _FORMAT_VERSION)
    return record


def _is_same(folder: Path, recorded: tuple[str, int], source: tuple[str, int]) -> bool:
    if recorded[0] == source[0]:
        return True
    with contextlib.suppress(OSError):
        return os.path.samefile(folder / recorded[0], folder / source[0])
    return recorded[1] == source[1]
