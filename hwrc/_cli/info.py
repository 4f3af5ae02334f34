import click

from hwrc import _core
from hwrc._cli import options
from hwrc._cli.console import emit, emit_json, wrong_call
from hwrc._model.locations import model_path
from hwrc._reading.engine import open_engine
from hwrc._runtime import cuda
from hwrc._runtime.cuda_errors import DeviceError


@click.command("info")
@options.model
@options.as_json
def command(model: str | None, as_json: bool) -> None:
    """Show the version, the instruction set, the state of CUDA and the model."""
    with wrong_call():
        isa, spec = _core.active_isa(), open_engine(model, "cpu").spec
    path, front_end = model_path(model), spec.front_end
    facts = {
        "version": _core.VERSION,
        "instruction set": f"{isa} (available: {', '.join(_core.available_isas())})",
        "CUDA": _state_of_cuda(),
        "model": f"{path} ({path.stat().st_size / 1e6:.1f} MB)",
        "network": f"{spec.architecture['name']}, for {spec.level}s",
        "front end": f"{front_end.canvas} canvas, block {front_end.block}, {front_end.layout}",
        "alphabet": "".join(spec.alphabet),
    }
    if as_json:
        emit_json(facts)
    else:
        emit("".join(f"{name:<17}{fact}\n" for name, fact in facts.items()).encode())


def _state_of_cuda() -> str:
    """Counting GPUs does not show that the kernels run on them, so one is run on each."""
    if obstacle := cuda.obstacle():
        return f"not available: {obstacle}"
    kernels, faults = cuda.kernels(), []
    for index in range(count := kernels.device_count()):
        try:
            kernels.self_test(index)
        except DeviceError as error:
            faults.append(f"GPU {index} fails: {error}")
    return "; ".join([f"{count} GPUs", *(faults or ["a kernel ran correctly on each"])])
