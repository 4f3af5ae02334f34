"""The device that torch runs on, and how to use it well."""

import torch
from torch import Tensor

from hwrc._runtime import cuda

CPU = torch.device("cpu")


def torch_device(name: str) -> torch.device:
    index = cuda.gpu_index(name)
    if index is None:
        return torch.device(name)
    count = cuda.kernels().device_count()
    if index >= count:
        raise ValueError(f"device {name}: this machine has {count} GPUs")
    if not torch.cuda.is_available():
        raise ValueError(
            "CUDA is not available: this torch is built for the CPU; install a CUDA one"
        )
    return torch.device(name)


def upload(tensor: Tensor, device: torch.device) -> Tensor:
    """Copies through pinned memory, so that the host does not wait for the copy."""
    if tensor.device.type == device.type:
        return tensor
    return tensor.pin_memory().to(device, non_blocking=True)


def pinned(tensor: Tensor, device: torch.device) -> Tensor:
    """A copy that `upload` sends as it is, so that another thread can be the one to make it."""
    return tensor.pin_memory() if device.type == "cuda" else tensor


def start_download(tensor: Tensor) -> Tensor:
    """The result has its values once the current stream has come this far."""
    host = torch.empty(tensor.shape, dtype=tensor.dtype, pin_memory=tensor.device.type == "cuda")
    return host.copy_(tensor, non_blocking=True)


def staging_buffer(size: int, device: torch.device) -> Tensor:
    """Bytes on the host, not yet written, that `upload` sends without first copying them."""
    return torch.empty(size, dtype=torch.uint8, pin_memory=device.type == "cuda")


def autocast(device: torch.device, has_our_kernels: bool = False) -> torch.autocast:
    """Training's mixed precision, where the hardware gains from it."""
    precision = mixed_precision(device, has_our_kernels)
    return torch.autocast(device.type, precision, precision != torch.float32)


def mixed_precision(device: torch.device, has_our_kernels: bool = False) -> torch.dtype:
    """A 16-bit type where the hardware computes in one, or float32.

    Our CPU kernels take float32. They beat torch's bfloat16, unless that has AMX's matrix unit.
    """
    if device.type == "cuda":
        native = torch.cuda.is_bf16_supported(including_emulation=False)
        return torch.bfloat16 if native else torch.float16
    feature = "amx_tile" if has_our_kernels else "avx512_bf16"
    native = getattr(torch.cpu, f"_is_{feature}_supported", bool)()
    return torch.bfloat16 if native else torch.float32


def has_float16(device: torch.device) -> bool:
    """Whether some gradients are float16, and so must be scaled. On any GPU they may be: autocast
    runs the papers' LSTMs, which are cuDNN's, in float16 even when it is asked for bfloat16."""
    return device.type == "cuda"
