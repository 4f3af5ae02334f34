"""A model's outputs on labelled lines, for tuning and timing decoders."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from hwrc._datasets.sample import Sample
from hwrc._images.pictures import open_document
from hwrc._reading.engine import open_engine
from hwrc._reading.recogniser import Recogniser
from hwrc._reading.retries import UNSURE


def network_outputs(
    samples: Iterable[Sample], model: Path | None = None
) -> tuple[list[str], list[np.ndarray]]:
    """The tokens, and each sample's log-probabilities. A blank image has no frames."""
    engine = open_engine(model, "cpu")
    alphabet = engine.spec.alphabet
    recogniser = Recogniser(engine)
    outputs = []
    for sample in samples:
        picture, region = sample.locate(open_document(sample.image).only_page())
        (reading,) = recogniser.score([(picture.native, region, "line")])
        if canvas := reading.larger_canvas(UNSURE):
            (reading,) = recogniser.score([(canvas, None, "line")])
        if reading.error:
            raise ValueError(f"{sample.image}: {reading.error}")
        logits = (
            np.zeros((0, len(alphabet) + 1), np.float32) if reading.is_blank else reading.logits
        )
        outputs.append(logits - np.logaddexp.reduce(logits, axis=1, keepdims=True))
    return list(alphabet), outputs
