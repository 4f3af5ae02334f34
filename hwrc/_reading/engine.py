"""Chooses what runs a model's network."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from hwrc._files.atomic import StrPath
from hwrc._model.canvas import Canvas
from hwrc._model.locations import model_path
from hwrc._model.native_network import native_network
from hwrc._model.spec import ModelSpec
from hwrc._model.tensor_files import check_onnx, read_tensors
from hwrc._runtime import cuda
from hwrc._runtime.checks import naming
from hwrc._runtime.extras import optional_module

# These are each line's logits [frames, classes], and its ink [height, width] if a GPU has drawn it.
Scores = tuple[list[np.ndarray], list[np.ndarray] | None]


class Engine(Protocol):
    spec: ModelSpec
    on_gpu: bool
    batch_size: int  # The recogniser asks for the scores of at most so many lines at once.
    chunk_size: int  # A thread gathers so many lines for one call of the recogniser.

    @property
    def backend(self) -> object:
        """What the recogniser takes its scores from: a native network, or else this engine."""

    def run(self, inputs: np.ndarray) -> Any:
        """The network alone."""

    def scores(self, canvases: Sequence[Canvas]) -> Scores: ...


class _LineByLine(Engine):
    """Nothing is padded or scaled to a batch, so a line's scores depend only on that line."""

    on_gpu, batch_size, chunk_size = False, 8, 32

    @property
    def backend(self) -> object:
        return self

    def scores(self, canvases: Sequence[Canvas]) -> Scores:
        return [self.run(canvas.inputs)[0] for canvas in canvases], None


class NativeEngine(_LineByLine):
    """Our own int8 kernels, for the planes network."""

    def __init__(self, spec: ModelSpec, tensors: Mapping[str, np.ndarray]) -> None:
        self.spec, self.network = spec, native_network(spec, tensors)

    @property
    def backend(self) -> object:
        return self.network

    def run(self, inputs: np.ndarray) -> Any:
        return self.network.run([inputs])[0][None]


class OnnxEngine(_LineByLine):
    def __init__(self, path: Path) -> None:
        data = path.read_bytes()
        onnxruntime = optional_module("onnxruntime", "onnx", f"running {path}")

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        options.enable_mem_pattern = False  # It would keep a plan for every width.
        check_onnx(data, path)
        try:
            self._session = onnxruntime.InferenceSession(data, options, ["CPUExecutionProvider"])
        except Exception as error:  # Its exceptions have no common base.
            raise ValueError(
                f"{path}: neither safetensors nor a whole ONNX model: {error}"
            ) from None
        metadata = self._session.get_modelmeta().custom_metadata_map
        self.spec = ModelSpec.from_metadata(metadata, str(path))

    def run(self, inputs: np.ndarray) -> Any:
        return self._session.run(None, {"input": inputs})[0]


def open_engine(model: StrPath | None, device: str) -> Engine:
    on_gpu = cuda.gpu_index(device) is not None
    path = model_path(model)
    with path.open("rb") as file:
        is_safetensors = file.read(9)[8:] == b"{"
    if on_gpu:
        cuda.kernels()
        if not is_safetensors:
            raise ValueError(f"{path}: a GPU reads with a model's .safetensors file")
        return torch_engine(path, device)
    if not is_safetensors:
        return OnnxEngine(path)

    tensors, metadata = read_tensors(path)
    spec = ModelSpec.from_metadata(metadata, str(path))
    if spec.architecture.get("name") == "planes":
        with naming(path):
            return NativeEngine(spec, tensors)
    exported = path.with_suffix(".onnx")
    if Path(model or path).is_dir() and exported.exists():
        return OnnxEngine(exported)
    return torch_engine(path, device)


def torch_engine(path: Path, device: str) -> Engine:
    module = optional_module("hwrc.nn._engine", "train", f"running {path} on {device}")
    engine: Engine = module.TorchEngine(path, device)
    return engine
