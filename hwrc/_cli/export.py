from pathlib import Path

import click

from hwrc._cli import options
from hwrc._cli.console import complain, name_fault, wrong_call
from hwrc._datasets import load_samples
from hwrc._files.atomic import write_atomically
from hwrc._jobs.destinations.protection import Protection
from hwrc._model.locations import model_path
from hwrc._runtime.extras import optional_module


@click.command("export")
@click.argument("model", type=options.PATH)
@click.option("-o", "--output", type=options.PATH, help="By default, MODEL with .onnx.")
@click.option(
    "--int8", metavar="DATA", multiple=True, help="Quantise, calibrating on these images."
)
@options.overwrite
def command(model: Path, output: Path | None, int8: tuple[str, ...], overwrite: bool) -> None:
    """Write a .safetensors model or checkpoint as ONNX, for other runtimes."""
    model = model_path(model)
    output = output or model.with_suffix(".onnx")
    with wrong_call():
        Protection([model, *map(Path, int8)], overwrite).check(output)
        export = optional_module("hwrc._training.recogniser.export", "train", "hwrc export")
        data = export.export(model, [load_samples(source, name_fault) for source in int8])
    write_atomically(output, data)
    complain(f"wrote {output}")
