"""The bundled model's outputs on labelled lines, for tuning and timing decoders."""

from collections.abc import Iterable

import numpy as np

from hwrc._datasets.sample import Sample
from hwrc._images.pictures import open_document
from hwrc._layout.canvas import line_canvas
from hwrc._reading.engine import open_engine


def network_outputs(samples: Iterable[Sample]) -> tuple[list[str], list[np.ndarray]]:
    """The tokens, and each sample's log-probabilities. A blank image has no frames."""
    engine = open_engine(None, "cpu")
    outputs = []
    for sample in samples:
        picture = open_document(sample.image).only_page()
        logits = np.zeros((0, len(engine.spec.alphabet) + 1), np.float32)
        if canvas := line_canvas(*sample.locate(picture), engine.spec.front_end):
            logits = engine.run(canvas.inputs)[0]
        outputs.append(logits - np.logaddexp.reduce(logits, axis=1, keepdims=True))
    return list(engine.spec.alphabet), outputs
