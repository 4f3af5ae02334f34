"""Fits the regression that chooses a bundled model. Run it whenever the general one changes.

    python recipes/train_choice.py PACKED

PACKED is what make_data.py writes. hwrc/_reading/model_choice.py says how the result is used.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from train_models import sources_in

from hwrc._datasets.normalised import normalised_crops
from hwrc._datasets.sample import Sample
from hwrc._files.fingerprint import Fingerprint
from hwrc._images.pictures import Picture
from hwrc._model.canvas import PLANES
from hwrc._model.locations import GENERAL, SPECIALISTS, bundled_path
from hwrc._reading.engine import open_engine
from hwrc._reading.model_choice import CHOICE_FILE, features_of
from hwrc._reading.recogniser import Recogniser
from hwrc._segmentation.regions import whole
from hwrc.nn._weights import write_tensors

# Each model has so many lines of each source.
LINES = {
    GENERAL: {
        "archives": 6000,
        "generated": 1500,
        **dict.fromkeys(("iam-lines", "iam-words", "copiste-lines", "diagram-lines"), 800),
        **dict.fromkeys(("dhsd-words", "names", "marked", "ondb", "found-lines"), 500),
        **dict.fromkeys(("cheques", "notes", "swedish", "drawings"), 300),
    },
    "old-english": {"letters": 3500, "hooker": 800},
    "kurrent": {"german-archives": 4000, "generated-kurrent": 600},
}
_UPSIDE_DOWN = 12  # One line in so many is also turned over. No specialist is of use for it.
_PENALTY = 1e-4


def drawn(samples: list[Sample], count: int, rng: np.random.Generator) -> list[Sample]:
    """A sample's chance goes with the characters that it gives to an epoch."""
    chances = np.array([sample.draws * (len(sample.text) + 1) for sample in samples])
    chosen = rng.choice(len(samples), min(count, len(samples)), False, chances / chances.sum())
    return [samples[at] for at in sorted(chosen)]


def examples(packed: Path) -> Iterator[tuple[np.ndarray, int]]:
    """Yields a line's features, and its model's place in LINES."""
    general, rng = Recogniser(open_engine(None, "cpu")), np.random.default_rng(0)
    for place, counts in enumerate(LINES.values()):
        for source, samples in sources_in(packed / "train", counts).items():
            crops = normalised_crops(drawn(samples, counts[source], rng), PLANES, None)
            for at, crop in enumerate(crop for crop in crops if not isinstance(crop, str)):
                turned = [] if at % _UPSIDE_DOWN else [(np.flip(crop).copy(), 0)]
                for pixels, label in [(crop, place), *turned]:
                    picture = Picture(pixels)
                    readings = general.score([(picture.native, whole(picture), "line")])
                    if not readings[0].is_blank:
                        yield features_of(readings), label


def fitted(features: np.ndarray, labels: np.ndarray) -> torch.Tensor:
    """Returns each class's weights, which give its log-odds against the first."""
    inputs, targets = torch.tensor(features[:, :-1]), torch.tensor(labels)
    mean, spread = inputs.mean(0), inputs.std(0).mean()
    layer = torch.nn.Linear(inputs.shape[1], len(LINES), dtype=inputs.dtype)
    optimiser = torch.optim.LBFGS(layer.parameters(), max_iter=400, line_search_fn="strong_wolfe")

    def loss() -> torch.Tensor:
        optimiser.zero_grad()
        total = torch.nn.functional.cross_entropy(layer((inputs - mean) / spread), targets)
        total = total + _PENALTY * layer.weight.square().sum()
        torch.autograd.backward(total)
        return total

    optimiser.step(loss)  # type: ignore[no-untyped-call]
    weights = layer.weight.detach() / spread
    joined = torch.column_stack([weights, layer.bias.detach() - weights @ mean])
    return (joined - joined[0]).float()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("packed", type=Path, metavar="PACKED")
    torch.manual_seed(0)
    found = fitted(*map(np.array, zip(*examples(parser.parse_args().packed), strict=True)))
    tensors = {name: row for name, row in zip(LINES, found, strict=True) if name in SPECIALISTS}
    write_tensors(CHOICE_FILE, tensors, {GENERAL: Fingerprint.of(bundled_path(GENERAL)).sha256})
