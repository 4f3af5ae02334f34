"""Training examples in memory: one ragged array of small grey crops, and their labels."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hwrc._canvas import BOX_WIDTH, HEIGHT, training_crop
from hwrc._checks import describe
from hwrc._datasets.sample import Sample
from hwrc._parallel import BadInput, catching, ordered_map
from hwrc._pictures import open_document
from hwrc._regions import whole
from hwrc._spec import PIXELS_PER_FRAME, ModelSpec

_Image = NDArray[np.uint8]


@dataclass(frozen=True)
class Crops:
    pixels: NDArray[np.uint8]  # All crops end to end, ink dark.
    shapes: NDArray[np.int64]  # [N, 3]: offset, height, width.
    texts: Sequence[str]

    @classmethod
    def of(cls, images: Sequence[NDArray[np.uint8]], texts: Sequence[str]) -> "Crops":
        offsets = np.cumsum([0] + [image.size for image in images[:-1]])
        shapes = np.column_stack([offsets, [image.shape for image in images]]).astype(np.int64)
        return cls(np.concatenate([image.ravel() for image in images]), shapes, texts)

    def __len__(self) -> int:
        return len(self.texts)

    @cached_property
    def least_frames(self) -> NDArray[np.int64]:
        return np.array([frames_needed(text) for text in self.texts], np.int64)


def frames_needed(text: str) -> int:
    """CTC needs a frame for each character, and a blank between equal neighbours."""
    return len(text) + sum(a == b for a, b in itertools.pairwise(text))


def prepare_crops(
    samples: Sequence[Sample],
    spec: ModelSpec,
    training: bool,
    threads: int,
    say: Callable[[str], None],
) -> Crops:
    """Leaves out the samples that cannot be used, and says where each one stands and why."""

    def crops_of(group: list[Sample]) -> list[_Image | BadInput]:
        picture = catching(lambda path: open_document(path).only_page())(group[0].image)
        if isinstance(picture, BadInput):
            return [picture] * len(group)

        def crop(sample: Sample) -> _Image:
            image = training_crop(picture, (sample.region or whole)(picture), spec.front_end)
            if image is None:
                raise ValueError(f"{sample.image}: the image is blank")
            _check_label(sample.text, _frames(image, spec) if training else None)
            return image

        return list(map(catching(crop), group))

    pages = (list(group) for _, group in itertools.groupby(samples, lambda sample: sample.image))
    results = itertools.chain.from_iterable(ordered_map(crops_of, pages, threads))
    images, texts = [], []
    for sample, result in zip(samples, results, strict=True):
        if isinstance(result, BadInput):
            say(f"{sample.origin}: left out: {describe(result)}")
        else:
            images.append(result)
            texts.append(sample.text)
    if not images:
        raise ValueError(f"no sample to {'train' if training else 'validate'} on can be used")
    return Crops.of(images, texts)


def _frames(image: _Image, spec: ModelSpec) -> int:
    if spec.front_end.canvas == "box":
        return BOX_WIDTH // PIXELS_PER_FRAME - int(spec.architecture["name"] == "crnn")
    return int(image.shape[1] * HEIGHT // image.shape[0] // PIXELS_PER_FRAME)


def _check_label(text: str, frames: int | None) -> None:
    if not text:
        raise ValueError("the label is empty")
    if "\n" in text:
        raise ValueError("the label has several lines; a page needs an ALTO or PAGE file")
    if frames is not None and frames_needed(text) > frames:
        raise ValueError(
            f"the label is too long: it needs {frames_needed(text)} frames, and has {frames}"
        )
