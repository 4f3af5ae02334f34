"""Counts what a training step asks of a GPU, by running the GPU's path on the CPU."""

from collections import Counter
from unittest import mock

import numpy as np
import torch
from torch.utils._python_dispatch import TorchDispatchMode

from hwrc._model.locations import model_path
from hwrc._training.crops import Crops
from hwrc._training.descent import Descent
from hwrc._training.line_course import LineCourse
from hwrc._training.recipe import Recipe
from hwrc.nn._weights import load_model

# Beside views, these start no work on a device.
_FREE = ("empty", "empty_like", "new_empty", "empty_strided", "_unsafe_view", "scalar_tensor")
_READS = ("_local_scalar_dense", "is_nonzero", "item", "nonzero", "equal")


class Operators(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.counts = Counter()

    def __torch_dispatch__(self, operator, _, arguments=(), options=None):
        name = operator.overloadpacket.__name__
        free = operator.is_view or torch.Tag.inplace_view in operator.tags or name in _FREE
        if not free and operator.namespace != "profiler":
            self.counts[name] += 1
        return operator(*arguments, **options or {})

    @property
    def casts(self):
        """Autocast's, of the weights and their gradients."""
        return self.counts["_to_copy"]

    @property
    def launches(self):
        """With the casts."""
        return self.counts.total() - self.reads

    @property
    def reads(self):
        return sum(self.counts[name] for name in _READS)


def operators_of_a_step():
    """Those of the bundled network's second step, in mixed precision and with scaled gradients."""
    spec, network = load_model(model_path(None))
    rng, cpu = np.random.default_rng(0), torch.device("cpu")
    crops = Crops([rng.integers(0, 256, (48, 200), np.uint8)] * 4, ["word"] * 4, [1] * 4)
    recipe = Recipe(batch_size=8)
    with (
        mock.patch.object(torch.Tensor, "is_cpu", False, create=True),
        mock.patch("hwrc._training.line_course.mixed_precision", return_value=torch.bfloat16),
        mock.patch("hwrc._training.descent.has_float16", return_value=True),
    ):
        course, descent = LineCourse(spec, crops, crops, cpu), Descent(network.train(), recipe, cpu)
        batch = course.plan(recipe, rng)[0]
        descent.step(lambda: course.loss(network, batch), 1e-3)
        with Operators() as operators:
            descent.step(lambda: course.loss(network, batch), 1e-3)
    return operators
