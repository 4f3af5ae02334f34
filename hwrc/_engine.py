"""Runs a model's network. On the CPU that is ONNX Runtime, and torch is not needed."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from hwrc import _device
from hwrc._canvas import Canvas, network_input
from hwrc._checks import optional_module
from hwrc._files import StrPath
from hwrc._spec import ModelSpec

BUNDLED = Path(__file__).parent / "_models"


class Engine(Protocol):
    spec: ModelSpec
    batch_size: int  # The lines that are worth gathering for one call.

    def scores(self, canvases: Sequence[Canvas]) -> tuple[Any, list[int] | None]:
        """Logits [B, T, classes], and the lengths if some are shorter."""


class OnnxEngine:
    """One line a call and one thread a line, so a line's scores depend on nothing but that line.

    Threads go to separate lines instead, where they need not wait for each other.
    """

    batch_size = 1

    def __init__(self, model: StrPath | bytes, name: str) -> None:
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        options.enable_mem_pattern = False  # It would keep a plan for every width.
        data = model if isinstance(model, bytes) else Path(model).read_bytes()
        try:
            self._session = onnxruntime.InferenceSession(data, options, ["CPUExecutionProvider"])
        except Exception as error:  # Its exceptions have no common base.
            raise ValueError(f"{name}: not a whole ONNX model: {error}") from None
        self.spec = ModelSpec.from_metadata(self._session.get_modelmeta().custom_metadata_map, name)

    def run(self, inputs: np.ndarray) -> Any:
        return self._session.run(None, {"input": inputs})[0]

    def scores(self, canvases: Sequence[Canvas]) -> tuple[Any, None]:
        (canvas,) = canvases
        return self.run(network_input(canvas.pixels, self.spec.front_end)), None


def model_path(model: StrPath | None, suffix: str) -> Path:
    """A model is a file, a folder that training wrote, or None for the bundled one."""
    path = BUNDLED if model is None else Path(model)
    return path / f"model{suffix}" if path.is_dir() else path


def open_engine(model: StrPath | None, device: str) -> Engine:
    if device != "cpu" and device.partition(":")[0] != "cuda":
        raise ValueError(f"device must be 'cpu', 'cuda' or 'cuda:N', not {device!r}")
    path = model_path(model, ".onnx" if device == "cpu" else ".safetensors")
    with path.open("rb") as file:
        is_safetensors = file.read(9)[8:] == b"{"
    if device != "cpu":
        _device.kernels()
        if not is_safetensors:
            raise ValueError(f"{path}: a GPU reads with a model's .safetensors file")
    if not is_safetensors:
        return OnnxEngine(path, os.fspath(path))
    module = optional_module("hwrc.nn._engine", "train", f"{path}: a .safetensors model")
    engine: Engine = module.TorchEngine(path, device)
    return engine
