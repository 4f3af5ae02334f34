import dataclasses
from pathlib import Path

import click

from hwrc._archive.archive import Archive
from hwrc._archive.search import Hit
from hwrc._cli import options
from hwrc._cli.console import Failures, complain, emit, emit_json, printable, wrong_call
from hwrc._files.text import clean_label, read_text
from hwrc._formats.plain import as_csv
from hwrc._results import page_title
from hwrc._runtime.checks import describe

_COLUMNS = "query score source page line left top right bottom text".split()


@click.command("search")
@click.argument("archive", type=options.PATH)
@click.argument("query", nargs=-1)
@click.option("--queries", type=options.PATH, help="A file with a name or phrase on each line.")
@click.option(
    "--limit", type=click.IntRange(1), default=20, show_default=True, help="Hits for each query."
)
@click.option(
    "--min-score",
    type=click.FloatRange(max=0),
    help="Leave out worse hits. 0 keeps only those that the text has.",
)
@options.as_json
@click.option("--csv", "is_csv", is_flag=True, help="Print CSV. It is the default with --queries.")
def command(
    archive: Path,
    query: tuple[str, ...],
    queries: Path | None,
    limit: int,
    min_score: float | None,
    as_json: bool,
    is_csv: bool,
) -> None:
    """Find a word, a phrase or a prefix* in an ARCHIVE, also where it was misread.

    Each hit has its score, its scan and page, its line's id, and that line's text.
    """
    if bool(query) == bool(queries):
        raise click.UsageError("give either a QUERY or --queries")
    failures, found = Failures(), list[tuple[str, Hit]]()
    with wrong_call():
        opened, listed = Archive(archive), read_text(queries) if queries else " ".join(query)
        lines = filter(None, map(clean_label, listed.split("\n"))) if queries else [listed]
        for text in dict.fromkeys(lines):
            try:
                hits = opened.search(text, limit, min_score=min_score)
            except ValueError as error:
                if not queries:
                    raise
                failures.add(describe(error), printable(text))
                continue
            if hits.is_truncated:
                complain(f"{printable(text)}: there are more than {limit} hits; --limit shows them")
            found += [(text, hit) for hit in hits]
    if as_json:
        emit_json([({"query": q} if queries else {}) | dataclasses.asdict(h) for q, h in found])
    elif is_csv or queries:
        rows = ([q, h.score, h.source, h.number, h.line, *h.box, h.text] for q, h in found)
        emit(as_csv([_COLUMNS, *rows]))
    else:
        _print([hit for _, hit in found])
    failures.exit()


def _print(hits: list[Hit]) -> None:
    for hit in hits:
        row = f"{hit.score:6.1f}  {page_title(hit.source, hit.number)}  line {hit.line}  {hit.text}"
        emit(f"{printable(row)}\n".encode())
    if not hits:
        complain("nothing was found")
