"""torch, CuPy and numba arrays on a GPU, as the kernels take them: no copy, the caller's stream.

Outputs and workspace come from the caller's library, whose allocator knows that stream, so memory
is not reused before a launch has run.
"""

import contextlib
import functools
import importlib
import math
import sys
from typing import Any, NamedTuple

import numpy as np

from hwrc._runtime.host import dtype_name, is_torch

_LEGACY_STREAM = 1  # As __cuda_array_interface__ and the runtime both number it.


def gpu_index(name: str) -> int | None:
    """Returns the index of a device as users name it, or None for the CPU."""
    if name == "cpu":
        return None
    kind, _, index = name.partition(":")
    if kind != "cuda" or not (index or "0").isdecimal():
        raise ValueError(f"device must be 'cpu', 'cuda' or 'cuda:N', not {name!r}")
    return int(index or 0)


def obstacle() -> str:
    """Why the CUDA kernels cannot run here, and what to do. Empty if they can."""
    try:
        return str(importlib.import_module("hwrc._cuda").obstacle())
    except ModuleNotFoundError:
        return "hwrc was built without CUDA; reinstall it with nvcc on the PATH and HWRC_CUDA=ON"


@functools.cache
def kernels() -> Any:
    if reason := obstacle():
        raise ValueError(f"CUDA is not available: {reason}")
    return importlib.import_module("hwrc._cuda")


class View(NamedTuple):
    """An array on a GPU. cuda/bindings.cpp reads the fields by their places."""

    owner: Any
    pointer: int
    shape: tuple[int, ...]
    strides: tuple[int, ...]  # This counts elements, not bytes.
    dtype: str
    device: int
    stream: int | None  # None if its data is ready for any.

    def transpose(self, axes: tuple[int, ...]) -> "View":
        shape, strides = (
            tuple(sizes[axis] for axis in axes) for sizes in (self.shape, self.strides)
        )
        return self._replace(shape=shape, strides=strides)

    def with_leading_axis(self) -> "View":
        return self._replace(shape=(1, *self.shape), strides=(0, *self.strides))

    def launch(self, *others: "View") -> tuple[int, int]:
        """The device and stream for a kernel on these arrays, which waits for all of them."""
        streams = [array.stream for array in (self, *others) if array.stream is not None]
        where = self.device, streams[0] if streams else _LEGACY_STREAM
        for other in others:
            if other.pointer and self.pointer and other.device != self.device:
                raise ValueError(f"the arrays are on GPUs {self.device} and {other.device}")
        for stream in set(streams) - {where[1]}:
            kernels().wait_for(where, stream)
        return where

    def finish(self, out: "View") -> None:
        """After a launch that wrote `out`: lets the stream of `out` see the result."""
        if None not in (self.stream, out.stream) and out.stream != self.stream:
            kernels().wait_for((self.device, out.stream), self.stream)

    def empty(self, shape: tuple[int, ...], dtype: str) -> Any:
        """A new array of the owner's library, on its device."""
        if is_torch(self.owner):
            return self.owner.new_empty(shape, dtype=getattr(sys.modules["torch"], dtype))
        library = _library_of(self.owner)
        if library == "cupy":
            with self.owner.device:
                return sys.modules["cupy"].empty(shape, dtype)
        if library in ("numba", "numba_cuda"):
            numba = importlib.import_module("numba.cuda")
            with numba.gpus[self.device]:
                return numba.device_array(shape, dtype, stream=self.owner.stream)
        raise ValueError(f"cannot allocate with {library}: use torch, CuPy or numba arrays")

    def upload(self, array: np.ndarray) -> "View":
        target = view(self.empty(array.shape, array.dtype.name))
        data = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
        kernels().upload(target.pointer, data, self.launch(target))
        return target

    def overlaps(self, other: "View") -> bool:
        """Whether the stretches of memory that the two lie in meet."""
        if self.device != other.device or 0 in (*self.shape, *other.shape):
            return False
        (first, end), (other_first, other_end) = self._stretch(), other._stretch()
        return first < other_end and other_first < end

    def download(self) -> np.ndarray:
        """bfloat16 comes as uint16."""
        dtype = self._numpy_dtype()
        if not math.prod(self.shape):
            return np.empty(self.shape, dtype)
        first, end = self._stretch()
        data = kernels().download(first, end - first, self.launch())
        strides = [stride * dtype.itemsize for stride in self.strides]
        return np.ndarray(self.shape, dtype, data, self.pointer - first, strides)

    def download_rows(self, rows: int, length: int) -> np.ndarray:
        """Cuts a contiguous array into so many rows, and gives each one's first values."""
        dtype = self._numpy_dtype()
        pitch = math.prod(self.shape) // rows * dtype.itemsize
        sizes = rows, length * dtype.itemsize, pitch
        data: np.ndarray = kernels().download_rows(self.pointer, *sizes, self.launch())
        return data.reshape(-1).view(dtype).reshape(rows, length)

    def _numpy_dtype(self) -> np.dtype[Any]:
        return np.dtype("uint16" if self.dtype == "bfloat16" else self.dtype)

    def _stretch(self) -> tuple[int, int]:
        """The address of its lowest byte, and of the one past its highest."""
        item = self._numpy_dtype().itemsize
        reaches = [(size - 1) * step for size, step in zip(self.shape, self.strides, strict=True)]
        first = self.pointer + item * sum(reach for reach in reaches if reach < 0)
        return first, first + item * (1 + sum(map(abs, reaches)))


def _library_of(array: Any) -> str:
    return type(array).__module__.partition(".")[0]


def run_on_tensors(kernel: str, *arguments: Any) -> None:
    """Launches a kernel on torch's current stream. The first argument is a tensor on the GPU.

    torch keeps one current stream for each device, so it is looked up only once.
    """
    device = arguments[0].get_device()
    stream, tensor_type = _torch_stream(device), sys.modules["torch"].Tensor
    views = list(arguments)
    for at, argument in enumerate(arguments):
        if isinstance(argument, tensor_type):
            if argument.get_device() != device:
                raise ValueError(f"the arrays are on GPUs {device} and {argument.get_device()}")
            views[at] = _tensor_view(argument, device, stream)
    getattr(kernels(), kernel)(*views, (device, stream))


def _torch_stream(device: int) -> int:
    stream: int = sys.modules["torch"].cuda.current_stream(device).cuda_stream
    return stream


def _tensor_view(tensor: Any, device: int, stream: int) -> View:
    shape, strides = tuple(tensor.shape), tensor.stride()
    return View(tensor, tensor.data_ptr(), shape, strides, dtype_name(tensor), device, stream)


def view(array: Any) -> View:
    if is_torch(array):
        return _tensor_view(array, array.get_device(), _torch_stream(array.get_device()))

    # CuPy names the stream of the current device, which must therefore be the array's.
    with array.device if _library_of(array) == "cupy" else contextlib.nullcontext():
        interface = array.__cuda_array_interface__
    shape, pointer = tuple(interface["shape"]), interface["data"][0]
    item = np.dtype(interface["typestr"])
    # The interface has no name for bfloat16, and calls it two plain bytes.
    dtype = dtype_name(array) if item.kind == "V" else item.name
    dense = [item.itemsize * math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    strides = interface.get("strides") or dense
    if interface.get("mask") is not None or any(stride % item.itemsize for stride in strides):
        raise ValueError("masked or misaligned device arrays are not supported")
    elements = tuple(stride // item.itemsize for stride in strides)
    device = kernels().device_of(pointer or 0)
    return View(array, pointer or 0, shape, elements, dtype, device, interface.get("stream"))
