"""Counts what a training step asks of a GPU, by running the GPU's path on the CPU."""

from collections import Counter
from unittest import mock

import numpy as np
import torch
from emulated_graphs import READS
from emulated_torch import DEVICE
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_map_only

from hwrc._model.locations import model_path
from hwrc._training.loop.step import OptimizerStep
from hwrc._training.recipe import Recipe
from hwrc._training.recogniser.batches import plan_epoch
from hwrc._training.recogniser.crops import Crops
from hwrc._training.recogniser.task import RecognitionTask
from hwrc.nn._weights import load_model

# Beside views, these start no work on a device.
_FREE = ("empty", "empty_like", "new_empty", "empty_strided", "_unsafe_view", "scalar_tensor")


class Operators(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.counts = Counter()
        self.calls = []  # With all that a CUDA graph would freeze: shapes, types and numbers.

    def __torch_dispatch__(self, operator, _, arguments=(), options=None):
        name = operator.overloadpacket.__name__
        free = operator.is_view or torch.Tag.inplace_view in operator.tags or name in _FREE
        if not free and operator.namespace != "profiler":
            self.counts[name] += 1
            frozen = tree_map_only(torch.Tensor, lambda t: (t.shape, t.dtype), (arguments, options))
            self.calls.append((name, frozen))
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
        return sum(self.counts[name] for name in READS)


def _idle_kernel(name, *arguments):
    """It counts as one operator, and the loss as two, as its launcher also clears the gradient."""
    for output in arguments[-2:] if name == "ctc_loss" else arguments[2:3]:
        output.zero_()


def operators_of_steps(*batches_of_texts):
    """For each batch, those of a step of the bundled network, in mixed precision and with scaled
    gradients. The first batch has gone through once before, which sets the optimiser up."""
    spec, network = load_model(model_path(None))
    rng, cpu, recipe = np.random.default_rng(0), torch.device("cpu"), Recipe(batch_size=8)
    texts = [text for batch in batches_of_texts for text in batch]
    images = [rng.integers(0, 256, (48, 40 * len(text)), np.uint8) for text in texts]
    counted = []
    with (
        mock.patch.object(torch.Tensor, "is_cpu", False, create=True),
        mock.patch("hwrc.nn._devices.mixed_precision", return_value=torch.bfloat16),
        mock.patch("hwrc._training.loop.step.has_float16", return_value=True),
        mock.patch("hwrc.nn._ops.augment_into", lambda *arguments: arguments[4].zero_()),
        mock.patch("hwrc._runtime.cuda.run_on_tensors", _idle_kernel),
    ):
        crops = Crops(images, texts, [1] * len(texts))
        task = RecognitionTask(spec, crops, crops, cpu)
        optimiser_step = OptimizerStep(network.train(), task.loss, recipe, cpu)
        for wanted in (batches_of_texts[0], *batches_of_texts):
            chosen = Crops(images, texts, [text in wanted for text in texts])
            (batch,) = plan_epoch(chosen, spec.front_end, recipe.batch_size, rng, 1)
            inputs = task.inputs(batch, DEVICE)
            with Operators() as operators:
                optimiser_step.step(inputs, rng.uniform(0, 1e-3))
            counted.append(operators)
    return counted[1:]


def operators_of_a_step():
    return operators_of_steps(["word", "other"])[0]
