import dataclasses
from pathlib import Path

import click

from hwrc._archive.archive import Archive
from hwrc._cli import options
from hwrc._cli.console import complain, emit, emit_json, printable, wrong_call
from hwrc._results import page_title


@click.command("search")
@click.argument("archive", type=options.PATH)
@click.argument("query", nargs=-1, required=True)
@click.option(
    "--limit", type=click.IntRange(1), default=20, show_default=True, help="The most hits."
)
@click.option(
    "--min-score",
    type=click.FloatRange(max=0),
    help="Leave out worse hits. 0 keeps only those that the text has.",
)
@options.as_json
def command(
    archive: Path, query: tuple[str, ...], limit: int, min_score: float | None, as_json: bool
) -> None:
    """Find a word, a phrase or a prefix* in an ARCHIVE, also where it was misread.

    Each hit has its score, its scan and page, its line's id, and that line's text.
    """
    with wrong_call():
        hits = Archive(archive).search(" ".join(query), limit, min_score=min_score)
    if hits.is_truncated:
        complain(f"these are the best {limit} hits, and there are more; --limit shows them")
    if as_json:
        emit_json(list(map(dataclasses.asdict, hits)))
        return
    for hit in hits:
        row = f"{hit.score:6.1f}  {page_title(hit.source, hit.number)}  line {hit.line}  {hit.text}"
        emit(f"{printable(row)}\n".encode())
    if not hits:
        complain("nothing was found")
