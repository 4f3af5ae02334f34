"""Sets validation data aside."""

import random
from collections import Counter
from collections.abc import Sequence

from hwrc._datasets.sample import Sample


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
    groups = [sample.writer if by_writer else index for index, sample in enumerate(samples)]
    sizes = Counter(groups)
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
