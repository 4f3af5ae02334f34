"""Sets that are already cut into crops: IAM, other tables, one writer's notes, Swedish reports."""

import random
from collections.abc import Iterator
from pathlib import Path

from corpus.labels import ALPHABET, plain
from corpus.rows import SPLITS, Row, Split
from hwrc._datasets import load_samples

# These are the lists of forms of the Aachen split, as OpenSLR's resource 56 names them.
_AACHEN: dict[Split, str] = {"train": "train", "valid": "validation", "test": "test"}
_NOTE_WORDS = 4000


def iam(download: Path, kind: str) -> Iterator[Row]:
    """`kind` is "lines" or "words". The official download has ascii/, lines/ and words/."""
    index = next(
        (
            at / f"{kind}.txt"
            for at in (download / "ascii", download)
            if (at / f"{kind}.txt").exists()
        ),
        None,
    )
    if index is None:
        raise ValueError(f"{download}: it has no ascii/{kind}.txt, which IAM's ascii.tgz holds")
    for split, name in _AACHEN.items():
        forms = download / "splits" / f"{name}.uttlist"
        if not forms.exists():
            raise ValueError(f"{forms}: it is missing; unpack the Aachen split's lists there")
        for sample in load_samples(f"{index}::{forms}"):
            # IAM writes a crossed-out word as #, which is not what the line says.
            if "#" not in sample.text:
                yield Row(sample.image, sample.text, str(sample.writer), split)


def from_tables(folder: Path, every: int) -> Iterator[Row]:
    """A set with no validation table gives that split every so many of its training writers."""
    for split in SPLITS:
        if (table := folder / f"{split}.tsv").exists():
            samples = load_samples(table)
            writers = sorted({str(sample.writer) for sample in samples})
            held = writers[every // 2 :: every] if every and split == "train" else []
            for sample in samples:
                side: Split = "valid" if sample.writer in held else split
                yield Row(sample.image, sample.text, str(sample.writer), side)


def notes(clone: Path) -> list[Row]:
    """One hand, so a sample of it is enough. Its maker calls the forms z01 and z02 poorly cut."""
    root, rows = clone / "jeremy_words_dataset", []
    for line in (root / "jeremy_words.txt").read_text("utf-8", "replace").splitlines():
        name, *fields = line.split(maxsplit=8)
        file = root / "jeremy_words" / name[:3] / name[:7] / f"{name}.png"
        if name[0] not in "#z" and len(fields) == 8 and fields[0] == "ok" and file.exists():
            rows.append(Row(file, plain(fields[7]), "notes"))
    rows = [row for row in rows if ALPHABET.issuperset(row.text)]
    return random.Random(0).sample(rows, min(len(rows), _NOTE_WORDS))


def swedish(clone: Path) -> Iterator[Row]:
    for label in sorted(clone.glob("loghi-htr/src/training/*/*.txt")):
        # Loghi puts a control picture before each underlined character.
        text, image = plain(label.read_text("utf-8").replace("␅", "")), label.with_suffix(".png")
        if text and ALPHABET.issuperset(text) and image.exists():
            yield Row(image, text, "swedish")
