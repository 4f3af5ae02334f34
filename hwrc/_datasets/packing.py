"""Packs labelled data into shards, for training on another machine."""

from collections.abc import Callable, Iterator
from pathlib import Path

from hwrc._datasets import load_samples, packed
from hwrc._datasets.normalised import BLANK, normalised_crops
from hwrc._datasets.sample import Fault, Sample
from hwrc._model.canvas import PLANES

DEFAULT_QUALITY = 40


def pack(
    data: str,
    stem: Path,
    on_fault: Callable[[Fault], None],
    quality: int = DEFAULT_QUALITY,
    threads: int | None = None,
) -> list[Path]:
    """Returns the shards that it wrote. `on_fault` gets each sample that is left out."""
    samples = load_samples(data, on_fault)

    def usable() -> Iterator[tuple[Sample, packed.Crop]]:
        for sample, crop in zip(samples, normalised_crops(samples, PLANES, threads), strict=True):
            if not isinstance(crop, str):
                yield sample, crop
            # Reading never shows the network a blank crop, so there is nothing to learn from one.
            elif sample.text or not crop.endswith(BLANK):
                on_fault(Fault(f"{sample.origin}: {crop}"))

    if shards := packed.write_shards(stem, usable(), quality, threads):
        return shards
    raise ValueError(f"{data}: none of its images can be used")
