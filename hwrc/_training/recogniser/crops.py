"""Training examples: small grey crops, ready to be distorted, and their labels."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hwrc._datasets.normalised import BLANK, Drawn, normalised_crops
from hwrc._datasets.sample import Sample
from hwrc._files.direction import reordered, without_marks
from hwrc._model.canvas import BOX_WIDTH, HEIGHT
from hwrc._model.spec import ModelSpec
from hwrc._training.recogniser.crop_cache import cached
from hwrc.nn._labels import frames_needed, lengths_of

_UNREADABLE = re.compile(r"\[(illegible|\?)\]", re.IGNORECASE)

_Image = NDArray[np.uint8]


@dataclass(frozen=True)
class Crops:
    images: Sequence[_Image]  # Ink is dark.
    texts: Sequence[str]
    draws: Sequence[float]  # How often an epoch takes each, on average.

    def __len__(self) -> int:
        return len(self.texts)

    def __add__(self, other: "Crops") -> "Crops":
        images, texts = [*self.images, *other.images], [*self.texts, *other.texts]
        both = Crops(images, texts, [*self.draws, *other.draws])
        # Fresh lines join the stored ones in every epoch, and a GPU waits while they are measured.
        for name in ("sizes", "lengths", "least_frames"):
            vars(both)[name] = np.concatenate([getattr(self, name), getattr(other, name)])
        return both

    @cached_property
    def sizes(self) -> NDArray[np.int64]:
        """[N, 2]: height and width."""
        return np.array([image.shape for image in self.images], np.int64).reshape(-1, 2)

    @cached_property
    def lengths(self) -> NDArray[np.int64]:
        """The number of characters in each label."""
        return lengths_of(self.texts)

    @cached_property
    def least_frames(self) -> NDArray[np.int64]:
        return frames_needed(self.texts)

    def pixels(self, chosen: NDArray[np.int64], out: _Image | None = None) -> _Image:
        """These crops, end to end."""
        return np.concatenate([self.images[index].ravel() for index in chosen.tolist()], out=out)


@dataclass(frozen=True)
class Preparation:
    threads: int
    say: Callable[[str], None]  # Gets each sample that is left out, with where it stands and why.
    empty_labels: bool = False  # Whether an empty label means that the crop has no text.
    cache: Path | None = None


def prepare_crops(
    samples: Sequence[Sample], spec: ModelSpec, training: bool, how: Preparation
) -> Crops:
    def draw(part: Sequence[Sample]) -> list[Drawn]:
        return list(normalised_crops(part, spec.front_end, how.threads))

    drawn = cached(samples, spec.front_end, draw, how.cache) if how.cache else draw(samples)
    # Only training has to fit each label into its image's frames.
    needs = frames_needed([sample.text if training else "" for sample in samples]).tolist()
    kept = []
    for sample, image, needed in zip(samples, drawn, needs, strict=True):
        if isinstance(image, str):
            # Reading never shows the network a blank crop, so there is nothing to learn from one.
            if sample.text or not how.empty_labels or not image.endswith(BLANK):
                how.say(f"{sample.origin}: left out: {image}")
        elif fault := _label_fault(sample.text, needed, _frames(image, spec), how):
            how.say(f"{sample.origin}: left out: {fault}")
        else:
            kept.append((image, reordered(without_marks(sample.text)), sample.draws))
    if not any(text and (draws or not training) for _, text, draws in kept):
        raise ValueError(f"no sample to {'train' if training else 'validate'} on can be used")
    return Crops(*zip(*kept, strict=True))


def usable_crops(crops: Crops, spec: ModelSpec) -> Crops:
    """Leaves out those whose label the model cannot spell, or has too few frames for."""
    known = set(spec.alphabet)
    kept = [
        (image, text, draws)
        for image, text, draws, needed in zip(
            crops.images, crops.texts, crops.draws, crops.least_frames, strict=True
        )
        if known.issuperset(text) and needed <= _frames(image, spec)
    ]
    return Crops(*zip(*kept, strict=True)) if kept else Crops([], [], [])


def _frames(image: _Image, spec: ModelSpec) -> int:
    if not spec.front_end.any_width:
        return spec.frames(BOX_WIDTH)
    return spec.frames(image.shape[1] * HEIGHT // image.shape[0])


def _label_fault(text: str, needed: int, frames: int, how: Preparation) -> str | None:
    if not text and not how.empty_labels:
        return "the label is empty; if the crop has no text, give --empty-labels"
    if _UNREADABLE.search(text):
        return "the label says that a part cannot be read"
    if "\n" in text:
        return "the label has several lines"
    if needed > frames:
        return f"the label is too long: it needs {needed} frames, and has {frames}"
    return None
