import gzip
from pathlib import Path

import click

from hwrc._cli import options
from hwrc._ctc.estimation import estimate_arpa
from hwrc._files.atomic import write_atomically
from hwrc._files.text import read_text


@click.command("lm")
@click.argument("texts", metavar="TEXT...", nargs=-1, required=True, type=options.PATH)
@click.option("-o", "--output", required=True, type=options.PATH, help="NAME.arpa or NAME.arpa.gz.")
@click.option("--order", type=click.IntRange(1, 12), default=6, show_default=True)
@click.option("--min-count", type=click.IntRange(1), default=1, help="Leave out rarer n-grams.")
def command(texts: tuple[Path, ...], output: Path, order: int, min_count: int) -> None:
    """Estimate a character n-gram model, for --lm. Each line of TEXT is a sentence."""
    lines = (line for path in texts for line in read_text(path).split("\n"))
    data = estimate_arpa(lines, order, min_count).encode()
    write_atomically(output, gzip.compress(data, mtime=0) if output.suffix == ".gz" else data)
