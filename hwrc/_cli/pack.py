from pathlib import Path

import click

from hwrc._cli import options
from hwrc._cli.console import Failures, complain
from hwrc._datasets import load_samples
from hwrc._datasets.packing import DEFAULT_QUALITY, pack
from hwrc._files.folders import resolved


@click.command("pack")
@click.argument("data", nargs=-1, required=True)
@click.option("-o", "--output", required=True, type=options.PATH, help="The folder for the shards.")
@click.option(
    "--quality",
    type=click.IntRange(1, 100),
    default=DEFAULT_QUALITY,
    show_default=True,
    help="The quality of the crops' WebP compression.",
)
@options.threads
def command(data: tuple[str, ...], output: Path, quality: int, threads: int | None) -> None:
    """Pack labelled DATA into shards of at most 50 MB, which `hwrc train` takes as DATA."""
    failures = Failures()
    for source, name in zip(data, _names(data), strict=True):
        try:
            samples = load_samples(source, failures.add_fault)
            if not (shards := pack(samples, output / name, failures.add_fault, quality, threads)):
                raise ValueError(f"{source}: none of its images can be used")
        except (ValueError, OSError) as error:
            failures.add(error)
        else:
            complain(f"wrote {', '.join(map(str, shards))}")
    failures.exit()


def _names(data: tuple[str, ...]) -> list[str]:
    """Shards are named after their source, and after its folder too if that tells them apart."""
    paths = [[resolved(Path(part)) for part in source.split("::")] for source in data]
    stems = ["-".join(path.stem for path in parts) for parts in paths]
    names = [
        f"{parts[0].parent.name}-{stem}" if stems.count(stem) > 1 else stem
        for parts, stem in zip(paths, stems, strict=True)
    ]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise click.UsageError(f"two DATA would both be packed as {repeated[0]}; rename one")
    return names
