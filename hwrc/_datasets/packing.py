"""Packs labelled data into shards, for training on another machine."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from hwrc._datasets import packed
from hwrc._datasets.normalised import BLANK, normalised_crops
from hwrc._datasets.sample import Fault, Sample
from hwrc._model.canvas import PLANES

DEFAULT_QUALITY = 40


def pack(
    samples: Sequence[Sample],
    stem: Path,
    on_fault: Callable[[Fault], None],
    quality: int = DEFAULT_QUALITY,
    threads: int | None = None,
) -> list[Path]:
    """Returns the shards that it wrote, if any. `on_fault` gets each sample that is left out."""

    def usable() -> Iterator[tuple[Sample, packed.Crop]]:
        for sample, crop in zip(samples, normalised_crops(samples, PLANES, threads), strict=True):
            if not isinstance(crop, str):
                yield sample, crop
            # Reading never shows the network a blank crop, so there is nothing to learn from one.
            elif sample.text or not crop.endswith(BLANK):
                on_fault(Fault(f"{sample.origin}: {crop}"))

    return packed.write_shards(stem, usable(), quality, threads)
