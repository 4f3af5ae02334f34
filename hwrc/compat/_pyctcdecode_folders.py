"""A decoder's folder as pyctcdecode writes it, and as Hugging Face stores a speech model's."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from hwrc._ctc.language_models import NgramModel, file_of, is_binary
from hwrc._files.atomic import write_atomically
from hwrc._files.text import as_utf8, read_bytes
from hwrc._runtime.checks import naming

_ALPHABET, _MODEL_FOLDER = "alphabet.json", "language_model"
_WEIGHTS, _UNIGRAMS = "attrs.json", "unigrams.txt"
_WEIGHT_NAMES = ("alpha", "beta", "unk_score_offset", "score_boundary")


class Folder(NamedTuple):
    labels: list[str]
    subwords: bool
    model: Path | None = None
    unigrams: list[str] | None = None
    weights: tuple[Any, ...] = ()


def read_folder(path: Path, encoding: str | None) -> Folder:
    """Other files, such as the network's, may be there too."""
    labels, subwords = _fields(path / _ALPHABET, ("labels", "is_bpe"))
    if not isinstance(labels, list) or not all(isinstance(label, str) for label in labels):
        raise ValueError(f"{path / _ALPHABET}: its labels are not a list of strings")
    if not (inner := path / _MODEL_FOLDER).is_dir():
        return Folder(labels, bool(subwords))
    models = [file for file in inner.iterdir() if file.suffix in (".arpa", ".bin", ".binary")]
    if len(models) != 1:
        raise ValueError(f"{inner}: expected one language model, and found {len(models)}")
    with naming(inner / _UNIGRAMS):
        data = read_bytes(inner / _UNIGRAMS)
        unigrams = (data.decode(encoding) if encoding else as_utf8(data).decode()).split()
    return Folder(
        labels, bool(subwords), models[0], unigrams, _fields(inner / _WEIGHTS, _WEIGHT_NAMES)
    )


def write_folder(path: Path, folder: Folder, model: NgramModel | None) -> None:
    if model is not None:
        inner = path / _MODEL_FOLDER
        name = folder.model.name.partition(".")[0] if folder.model else "lm"
        write_atomically(inner / f"{name}.{'bin' if is_binary(model) else 'arpa'}", file_of(model))
        write_atomically(
            inner / _UNIGRAMS, "".join(f"{word}\n" for word in folder.unigrams or ()).encode()
        )
        weights = dict(zip(_WEIGHT_NAMES, folder.weights, strict=True))
        write_atomically(inner / _WEIGHTS, json.dumps(weights).encode())
    write_atomically(
        path / _ALPHABET, json.dumps({"labels": folder.labels, "is_bpe": folder.subwords}).encode()
    )


def _fields(path: Path, names: tuple[str, ...]) -> tuple[Any, ...]:
    with naming(path):
        fields = json.loads(as_utf8(read_bytes(path)))
        if not isinstance(fields, dict) or not fields.keys() >= set(names):
            raise ValueError(f"expected an object with {', '.join(names)}")
    return tuple(fields[name] for name in names)
