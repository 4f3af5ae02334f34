"""Ranks a query's matches over all of an archive's pages."""

import bisect
import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hwrc import _core
from hwrc._archive.database import Connection, Database, load_symbols
from hwrc._archive.pages import StoredLine, checked_stream, load_page, searched_scores
from hwrc._archive.spellings import other_spellings
from hwrc._archive.word_boxes import box_of_frames, with_text
from hwrc._ctc.spotting import FRAMES_A_CHARACTER, Query, SymbolTable, score_of
from hwrc._results import Box, Page, Word, enclosing

_PAGES_A_CALL = 256  # The kernel needs several vectors of pages, to put like lengths together.


@dataclass(frozen=True)
class Hit:
    """One place where `Archive.search` has found its query.

    Attributes:
        source: The scan's path.
        number: The page's number in that file, from 1.
        line: The id of the line in which the match begins.
        box: The box round the match, as far as that is in this line.
        text: The whole line, followed by the next one if the match goes on there.
        score: 0 if the text has the query, and otherwise negative, in nats.
    """

    source: str
    number: int
    line: int
    box: Box
    text: str
    score: float


# Pickles name a class by its module, and only this one is promised to stay.
Hit.__module__ = "hwrc"


class Hits(list[Hit]):
    is_truncated = False


class Found(NamedTuple):
    cost: int
    page: int
    start: int  # It begins at this frame of the page's stream.
    lines: list[int]
    span: tuple[int, int]  # These are frames of the first line's scores.


def search(database: Database, text: str, limit: int | None, min_score: float | None) -> Hits:
    wanted = limit and limit + 1  # One more shows whether the list is cut short.
    with database.reading() as db:
        symbols = load_symbols(db)
        best = _best_matches(db, Query(text, symbols, min_score), wanted, None)
        for spelling in other_spellings(db, text):
            query = Query(spelling.text, symbols, min_score)
            best = _without_repeats(best + _best_matches(db, query, wanted, spelling.lines))
        line_of = functools.cache(lambda page, key: _line_of(database, db, page, key, symbols))
        hits = Hits(_hit(found, line_of) for found in best[:limit])
    hits.is_truncated = len(best) > len(hits)
    return hits


def _best_matches(
    db: Connection, query: Query, wanted: int | None, lines: set[int] | None
) -> list[Found]:
    best: list[Found] = []
    for cost, page in sorted(_ranked_pages(db, query)):
        # No match of a page is better than the page's own cost, so the rest cannot get in.
        if len(best) == wanted and best[-1][:2] < (cost, page):
            break
        for found in _matches(db, page, query):
            if lines is None or found.lines[0] in lines:
                bisect.insort(best, found)
        del best[wanted or len(best) :]
    return best


def _without_repeats(matches: list[Found]) -> list[Found]:
    """Keeps the best of those that two spellings have found in one place."""
    kept, spans = [], defaultdict[int, list[tuple[int, int]]](list)
    for found in sorted(matches):
        begin, end = found.span
        if all(end <= first or last <= begin for first, last in spans[found.lines[0]]):
            spans[found.lines[0]].append(found.span)
            kept.append(found)
    return kept


def _ranked_pages(db: Connection, query: Query) -> Iterator[tuple[int, int]]:
    """Each page that has a match, after the cost of its best one."""
    rows = db.execute("SELECT page, adler32, scores FROM streams")
    while part := rows.fetchmany(_PAGES_A_CALL):
        costs = query.graph.best_costs([checked_stream(*row) for row in part])
        ranks = zip(costs, (row[0] for row in part), strict=True)
        yield from (rank for rank in ranks if rank[0] <= query.max_cost)


def _matches(db: Connection, page: int, query: Query) -> Iterator[Found]:
    parts = {key: part for key, part in searched_scores(db, page).items() if part}
    keys, starts = list(parts), [0, *itertools.accumulate(map(_core.count_frames, parts.values()))]
    rows = db.execute("SELECT id FROM lines WHERE page = ? AND correction IS NOT NULL", [page])
    checked = {key for (key,) in rows}
    for cost, begin, end in query.graph.matches(b"".join(parts.values()), query.max_cost):
        first, last = (bisect.bisect(starts, frame) - 1 for frame in (begin, end - 1))
        lines = keys[first : last + 1]
        # A checked line cannot have been misread. Only a word's break may be in doubt.
        if not checked.issuperset(lines) or cost <= _core.UNMARKED_BREAK_COST * (last - first):
            span = begin - starts[first], min(end, starts[first + 1]) - starts[first]
            yield Found(cost, page, begin, lines, span)


class _FoundLine(NamedTuple):
    page: Page
    line: StoredLine
    words: Sequence[Word]  # A correction's are aligned once, however many hits it has.


def _line_of(
    database: Database, db: Connection, page: int, key: int, symbols: SymbolTable
) -> _FoundLine:
    _, blank, _, (line,) = load_page(database, db, page, key)
    shown = with_text(line.read, line.scores, line.text, symbols) if line.correction else line.read
    return _FoundLine(blank, line, shown.words)


def _hit(found: Found, line_of: Callable[[int, int], _FoundLine]) -> Hit:
    page, line, words = line_of(found.page, found.lines[0])
    if line.correction is None:
        box = box_of_frames(line.read, line.scores, found.span)
    else:
        begin, end = ((frame - 1) / FRAMES_A_CHARACTER for frame in found.span)
        first, last = (line.text.count(" ", 0, max(0, math.ceil(at))) for at in (begin, end - 1))
        box = enclosing([word.box for word in words[first : max(first, last) + 1]])
    text = " ".join(line_of(found.page, key).line.text for key in found.lines)
    return Hit(page.source, page.number, found.lines[0], box, text, score_of(found.cost))
