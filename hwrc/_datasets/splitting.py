"""Sets validation data aside."""

import random
from collections import Counter
from collections.abc import Sequence

from hwrc._datasets.sample import Sample
from hwrc._formats.layouts.model import Layout


def split(
    samples: Sequence[Sample], share: float, by: str | None, seed: int
) -> tuple[list[Sample], list[Sample]]:
    """Training and validation samples. By writer, where there are enough to leave some out."""
    writers = {sample.writer for sample in samples}
    if by == "writer" and (None in writers or len(writers) < 2):
        raise ValueError("splitting by writer needs a writer for each sample, and two or more")
    if len(samples) < 2:
        raise ValueError("one sample cannot be split; give --valid")
    by_writer = by == "writer" or (
        by is None and None not in writers and len(writers) * share >= 0.5
    )
    groups = _groups(samples, by_writer)
    sizes = Counter(groups)
    if len(sizes) < 2:
        raise ValueError("all the samples show the same writing; give --valid")
    order = random.Random(seed).sample(list(sizes), len(sizes))

    held: set[object] = set()
    count = 0
    for group in order[:-1]:
        if held and count + sizes[group] / 2 > share * len(samples):
            break
        held.add(group)
        count += sizes[group]
    train, valid = (
        [s for s, g in zip(samples, groups, strict=True) if (g in held) == side]
        for side in (False, True)
    )
    return train, valid


def split_pages(
    pages: Sequence[Layout], share: float, seed: int
) -> tuple[list[Layout], list[Layout]]:
    if len(pages) < 2:
        raise ValueError("one page cannot be split; give --valid")
    shuffled = random.Random(seed).sample(list(pages), len(pages))
    held = min(max(1, round(share * len(pages))), len(pages) - 1)
    return shuffled[held:], shuffled[:held]


def without(samples: Sequence[Sample], others: Sequence[Sample]) -> list[Sample]:
    """The samples whose writing is not also among the others."""
    taken = set(map(_identity, others))
    return [sample for sample in samples if _identity(sample) not in taken]


def _identity(sample: Sample) -> tuple[str, str]:
    """Equal for a line that is listed twice."""
    return sample.picture_id, sample.text if sample.outline else ""


def _groups(samples: Sequence[Sample], by_writer: bool) -> list[object]:
    """Each sample's group. An image is in one group, unless it is the only image."""
    images = [sample.picture_id for sample in samples]
    if by_writer:
        writers: dict[str, object] = {}
        return [writers.setdefault(at, s.writer) for at, s in zip(images, samples, strict=True)]
    return list(images) if len(set(images)) > 1 else list(map(_identity, samples))
