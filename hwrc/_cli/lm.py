import gzip
from pathlib import Path

import click

from hwrc._cli import options
from hwrc._cli.console import wrong_call
from hwrc._ctc.estimation import estimate_arpa, estimate_word_arpa
from hwrc._files.atomic import write_atomically
from hwrc._files.text import read_text
from hwrc._jobs.destinations.protection import Protection


@click.command("lm")
@click.argument("texts", metavar="TEXT...", nargs=-1, required=True, type=options.PATH)
@click.option("-o", "--output", required=True, type=options.PATH, help="NAME.arpa or NAME.arpa.gz.")
@click.option("--order", type=click.IntRange(1, 12), help="By default 6, or 3 with --words.")
@click.option("--words", is_flag=True, help="Estimate a model of words.")
@click.option("--min-count", type=click.IntRange(1), default=1, help="Leave out rarer n-grams.")
@options.overwrite
def command(
    texts: tuple[Path, ...],
    output: Path,
    order: int | None,
    words: bool,
    min_count: int,
    overwrite: bool,
) -> None:
    """Estimate an n-gram model of characters or words, for --lm. A line is a sentence."""
    with wrong_call():
        Protection(texts, overwrite).check(output)
    lines = (line for path in texts for line in read_text(path).split("\n"))
    estimate, usual_order = (estimate_word_arpa, 3) if words else (estimate_arpa, 6)
    data = estimate(lines, order or usual_order, min_count).encode()
    write_atomically(output, gzip.compress(data, mtime=0) if output.suffix == ".gz" else data)
