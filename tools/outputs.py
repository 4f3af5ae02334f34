"""The bundled model's outputs on labelled lines, for tuning and timing decoders."""

from collections.abc import Iterable

import numpy as np

from hwrc._datasets.sample import Sample
from hwrc._images.pictures import open_document
from hwrc._normalisation.canvas import line_canvas
from hwrc._reading.pipeline import Pipeline


def network_outputs(samples: Iterable[Sample]) -> tuple[list[str], list[np.ndarray]]:
    """The tokens, and each sample's log-probabilities. A blank image has no frames."""
    recogniser = Pipeline(threads=1).recogniser
    spec = recogniser.engine.spec
    outputs = []
    for sample in samples:
        picture = open_document(sample.image).only_page()
        logits = np.zeros((0, len(spec.alphabet) + 1), np.float32)
        if canvas := line_canvas(*sample.locate(picture), spec.front_end):
            logits = recogniser.read([(canvas, False)])[0].scores[0]
        outputs.append(logits - np.logaddexp.reduce(logits, axis=1, keepdims=True))
    return list(spec.alphabet), outputs
