"""Failures of a GPU, whichever library meets them."""

OUT_OF_MEMORY = "the GPU is out of memory; stop what else uses it, or take smaller batches"


class DeviceError(RuntimeError):
    """Its message says what to do."""


class OutOfDeviceMemory(DeviceError):
    pass


class WrongResult(DeviceError):
    """The GPU failed a comparison with the CPU. The argument says what differed."""

    def __str__(self) -> str:
        return (
            f"this GPU computes wrong results: {self.args[0]}. Use the CPU (--device cpu), or try "
            "another driver or build of torch, and report this with the output of `hwrc info`"
        )


def is_out_of_memory(error: BaseException) -> bool:
    """torch and CuPy each have a class of this name, and neither need be loaded."""
    return isinstance(error, OutOfDeviceMemory) or type(error).__name__ == "OutOfMemoryError"


def advice_for(error: BaseException) -> str | None:
    """None if it is no failure of a GPU that we know."""
    if is_out_of_memory(error):
        return OUT_OF_MEMORY
    if "no kernel image" in str(error) or "driver on your system is too old" in str(error):
        return "this build of torch does not suit the GPU or its driver; install one that does"
    return str(error) if isinstance(error, DeviceError) else None
