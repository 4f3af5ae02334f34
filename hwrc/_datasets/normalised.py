"""From labelled samples to the normalised crops that training starts from."""

import itertools
from collections.abc import Iterator, Sequence

from hwrc._datasets import packed
from hwrc._datasets.packed import Crop
from hwrc._datasets.sample import Sample
from hwrc._images.pictures import open_document
from hwrc._model.canvas import training_crop
from hwrc._model.spec import FrontEnd
from hwrc._runtime.checks import describe
from hwrc._runtime.threads import BadInput, catching, ordered_map

BLANK = "the image is blank"

Drawn = Crop | str  # It is a crop, or says why there is none.


def normalised_crops(
    samples: Sequence[Sample], front_end: FrontEnd, threads: int | None
) -> Iterator[Drawn]:
    """There is one for each sample. Neighbours that share an image or a sheet decode it once."""
    if front_end.canvas != packed.CANVAS:
        for sample in filter(lambda sample: sample.packed, samples):
            raise ValueError(
                f"{sample.image}: packed crops are for the canvas '{packed.CANVAS}', and "
                f"this model has '{front_end.canvas}'; train it on the images themselves"
            )

    def crops_of(group: list[Sample]) -> list[Crop | BadInput]:
        if group[0].packed:
            sheet = packed.read_sheet(group[0].packed.sheet)
            return [sheet[sample.packed.place] for sample in group if sample.packed]
        picture = open_document(group[0].image).page(group[0].page)

        def crop(sample: Sample) -> Crop:
            image = training_crop(*sample.locate(picture), front_end)
            if image is None:
                raise ValueError(f"{sample.image}: {BLANK}")
            return image

        return list(map(catching(crop), group))

    def attempt(group: list[Sample]) -> Sequence[Crop | BadInput]:
        crops = catching(crops_of)(group)
        return [crops] * len(group) if isinstance(crops, BadInput) else crops

    by_source = itertools.groupby(
        samples, lambda s: s.packed.sheet if s.packed else (s.image, s.page)
    )
    groups = (list(group) for _, group in by_source)
    for result in itertools.chain.from_iterable(ordered_map(attempt, groups, threads)):
        yield describe(result) if isinstance(result, BadInput) else result
