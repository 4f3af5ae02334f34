"""Knowledge distillation (Hinton, Vinyals and Dean, 2015): a model learns another's posteriors.

loss = 0.4 CTC + T² sum over the lines' frames of KL(teacher || student), both at temperature T
"""

import copy
from pathlib import Path

import torch
from torch import Tensor, nn

from hwrc._model.spec import PIXELS_PER_FRAME, ModelSpec
from hwrc.nn._weights import load_model

CTC_WEIGHT = 0.4
_TEMPERATURE = 1.5


class Teacher:
    """Its alphabet may differ from the student's. They are compared on the characters of both."""

    def __init__(self, path: Path, student: ModelSpec, device: torch.device) -> None:
        spec, network = load_model(path)
        check_teacher(path, spec, student)
        network.requires_grad_(False)
        shared = [token for token in student.alphabet if token in spec.alphabet]
        columns = torch.tensor(
            [[0, *(each.alphabet.index(t) + 1 for t in shared)] for each in (spec, student)]
        )
        # The device check runs a batch on the CPU too.
        self._networks = {"cpu": network, device.type: copy.deepcopy(network).to(device)}
        self._columns = {"cpu": columns, device.type: columns.to(device)}
        self._frames_per_column = student.front_end.block // PIXELS_PER_FRAME

    def network_on(self, device: torch.device) -> nn.Module:
        return self._networks[device.type]

    def divergence(self, teachers: Tensor, students: Tensor, mask: Tensor) -> Tensor:
        """The loss's second term, from both log-probabilities [rows, frames, classes]."""
        target, found = (
            (scores.index_select(2, columns) / _TEMPERATURE).log_softmax(2)
            for scores, columns in zip(
                (teachers, students), self._columns[mask.device.type], strict=True
            )
        )
        each = nn.functional.kl_div(found, target, reduction="none", log_target=True).sum(2)
        by_column = torch.unflatten(each, 1, (-1, self._frames_per_column)).sum(2)
        return _TEMPERATURE**2 * (by_column * mask).sum()


def check_teacher(path: Path, teacher: ModelSpec, student: ModelSpec) -> None:
    """Both models are given the same planes, so they must be made for the same."""
    if not (teacher.front_end.any_width and student.front_end.any_width):
        raise ValueError(f"{path}: only a planes network can teach, and only another one")
    if teacher.front_end != student.front_end:
        ours, theirs = teacher.front_end, student.front_end
        raise ValueError(
            f"{path}: the teacher reads blocks of {ours.block} on the canvas '{ours.canvas}', and "
            f"the student blocks of {theirs.block} on '{theirs.canvas}'; they must be the same"
        )
