"""The page's changes to a layout: drawing, splitting, joining and moving lines, and setting cells.

Each takes the page and the request, and returns the page's lines as they are to be.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from hwrc._archive.archive import checked_text
from hwrc._archive.database import Database, load_symbols, save_symbols
from hwrc._archive.editing import ConflictError, change_lines, last_change, undo_change
from hwrc._archive.pages import StoredLine, StoredPage, load_lines
from hwrc._archive.storing import add_snapshots
from hwrc._archive.word_boxes import with_text
from hwrc._jobs.given_lines import GivenLine, with_corrections
from hwrc._results import Line, Points, axes_at, box_of, corners
from hwrc._runtime.checks import one_of, whole_number
from hwrc._server.desk import Desk
from hwrc._server.views import find_page

_SMALLEST_SIDE, _MOST_CELLS = 4, 100_000
_POINTS_ALONG = 24

Request = dict[str, Any]
Lines = list[StoredLine | GivenLine]


def edit_layout(database: Database, desk: Desk, key: int, request: Request) -> None:
    """The request's "seen" has the last change and the texts that its sender knew of."""
    one_of("action", request.get("action"), (*_ACTIONS, "undo"))
    with database.reading() as db:
        page, symbols = find_page(database, db, key), load_symbols(db)
        seen = [last_change(db, key), [[line.id, line.text] for line in page.lines]]
    if request.get("seen") != seen:
        raise ConflictError("someone has changed this page; it is now shown as they left it")
    if page.scan is None:
        raise ValueError("no scan shows this page any more")
    shown = [
        dataclasses.replace(x, read=with_text(x.read, x.scores, x.text, symbols))
        if x.correction and x.id == request.get("line") and request["action"] == "split"
        else x
        for x in page.lines
    ]
    is_undo = request["action"] == "undo"
    lines = [] if is_undo else _ACTIONS[request["action"]](page._replace(lines=shown), request)
    given = [line for line in lines if isinstance(line, GivenLine)]
    read = desk.read_lines(page, given) if given else []  # No lock is held meanwhile.
    with database.writing() as db:
        if load_lines(db, key) != page.lines:
            raise ConflictError("someone has just changed this page")
        if is_undo:
            return undo_change(db, key)
        symbols = load_symbols(db)
        new = iter(with_corrections(read, given, symbols))
        change_lines(db, key, [next(new) if isinstance(x, GivenLine) else x for x in lines])
        save_symbols(db, symbols)
    return add_snapshots(database, key)


def _draw(page: StoredPage, request: Request) -> Lines:
    size, box = (page.blank.width, page.blank.height), request.get("box")
    if not isinstance(box, list) or len(box) != 4:
        raise ValueError("a line needs a box of four numbers")
    ends = [whole_number("box", value, -(2**31), 2**31) for value in box]
    left, top, right, bottom = box_of(np.clip(np.reshape(ends, (2, 2)), 0, size).tolist())
    if min(right - left, bottom - top) < _SMALLEST_SIDE:
        raise ValueError("the box is too small for a line")
    polygon, angle = corners((left, top, right, bottom)), 90 * round(page.blank.rotation / 90)
    length, thickness = np.ptp(np.array(polygon) @ axes_at(angle).T, axis=0)
    angle += 90 * (thickness > 3 * length)  # It runs up a margin.
    (along, down), centre = axes_at(angle), np.mean(polygon, axis=0)
    reach = np.ptp(np.array(polygon) @ along) / 2 * along
    baseline = _whole([centre - reach, centre + reach])

    def distance(line: StoredLine) -> float:
        points = np.array(line.read.polygon or corners(line.read.box))
        return float(np.linalg.norm(np.clip(centre, points.min(0), points.max(0)) - centre))

    # It joins the block or table of its nearest line, before or after that one.
    nearest, at, line = (
        min(page.lines, key=distance, default=None),
        0,
        Line("", (0, 0, 0, 0), 0, ()),
    )
    if nearest:
        offset = centre - np.reshape(nearest.read.box, (2, 2)).mean(axis=0)
        is_level = abs(offset @ down) < min(length, thickness) / 2
        at, line = (
            page.lines.index(nearest) + int(offset @ (along if is_level else down) > 0),
            nearest.read,
        )
    return [*page.lines[:at], GivenLine(_shaped(line, "", polygon, baseline)), *page.lines[at:]]


def _split(page: StoredPage, request: Request) -> Lines:
    """The second line begins with the word that has the number "word"."""
    at, line = _chosen(page, request)
    words, count = line.read.words, request.get("word")
    if not isinstance(count, int) or not 0 < count < len(words) or line.correction == "":
        raise ValueError("put the cursor between two words, where the line is to be split")
    axes = axes_at(line.scores.angle)
    halves = words[:count], words[count:]
    spans = [np.array([corners(w.box) for w in half]).reshape(-1, 2) @ axes[0] for half in halves]
    is_reversed = bool(spans[0].mean() > spans[1].mean())
    cut = (spans[is_reversed].max() + spans[not is_reversed].min()) / 2
    ranges = [(-np.inf, cut), (cut, np.inf)][:: -1 if is_reversed else 1]
    parts = [
        _part([line], " ".join(word.text for word in half), *reach)
        for half, reach in zip(halves, ranges, strict=True)
    ]
    return [*page.lines[:at], *parts, *page.lines[at + 1 :]]


def _join(page: StoredPage, request: Request) -> Lines:
    at, _ = _chosen(page, request)
    both = page.lines[at : at + 2]
    if len(both) < 2 or not all(line.text and not line.detached for line in both):
        raise ValueError("there is no line after this one to join it with")
    axes = axes_at(both[0].scores.angle)
    first, second = (np.array(x.read.polygon or corners(x.read.box)) @ axes[1] for x in both)
    if min(first.max(), second.max()) - max(first.min(), second.min()) < 0.3 * min(
        np.ptp(first), np.ptp(second)
    ):
        raise ValueError("only lines that stand side by side can be joined")
    text = checked_text(" ".join(line.text for line in both))
    return [*page.lines[:at], _part(both, text, -np.inf, np.inf), *page.lines[at + 2 :]]


def _move(page: StoredPage, request: Request) -> Lines:
    """It changes places with its neighbour, and so joins that one's block."""
    at, line = _chosen(page, request)
    other, lines = at + (1 if request.get("step") == 1 else -1), list(page.lines)
    if not 0 <= other < len(lines):
        raise ValueError("the line cannot go any further")
    if line.read.table != lines[other].read.table or _cell(line) != _cell(lines[other]):
        raise ValueError("a table is ordered by its cells, so set the line's row and column")
    lines[at], lines[other] = lines[other], _pinned(line, block=lines[other].read.block)
    return list(lines)


def _set_cell(page: StoredPage, request: Request) -> Lines:
    """A line outside the tables joins the nearest one. With no row, a line leaves its table."""
    at, line = _chosen(page, request)
    lines, place = list(page.lines), dict.fromkeys(("table", "row", "column"))
    cells = [(abs(n - at), x.read) for n, x in enumerate(lines) if x.read.table is not None]
    nearest = min(cells, key=lambda pair: pair[0])[1] if cells else None
    if request.get("row") is None:
        lines[at] = _pinned(line, **place, block=1 + max(x.read.block for x in lines))
        table = line.read.table
    else:
        row, column = (whole_number(n, request.get(n), 0, _MOST_CELLS) for n in ("row", "column"))
        table, block = (nearest.table, nearest.block) if nearest else (0, line.read.block)
        lines[at] = _pinned(line, table=table, row=row, column=column, block=block)
    # A table's lines stand together, row by row.
    own = [line for line in lines if line.read.table == table and table is not None]
    others, first = [line for line in lines if line not in own], lines.index(own[0]) if own else 0
    return [*others[:first], *sorted(own, key=_cell), *others[first:]]


_ACTIONS: dict[str, Callable[[StoredPage, Request], Lines]] = {
    "draw": _draw,
    "split": _split,
    "join": _join,
    "move": _move,
    "cell": _set_cell,
}


def _chosen(page: StoredPage, request: Request) -> tuple[int, StoredLine]:
    for at, line in enumerate(page.lines):
        if line.id == request.get("line") and not line.detached:
            return at, line
    raise ValueError("choose a line of this page first")


def _cell(line: StoredLine) -> tuple[int, int]:
    return line.read.row or 0, line.read.column or 0


def _pinned(line: StoredLine, **place: Any) -> StoredLine:
    return dataclasses.replace(line, read=dataclasses.replace(line.read, **place), pinned=True)


def _part(lines: list[StoredLine], text: str, low: float, high: float) -> GivenLine:
    """Returns the line that covers `lines` between those distances along them. It is checked if
    all of them were, and otherwise still has their text."""
    axes = axes_at(lines[0].scores.angle)
    polygons = [np.array(x.read.polygon or corners(x.read.box), float) @ axes.T for x in lines]
    # Points along all the edges show where the outline is highest and lowest.
    steps = np.linspace(0, 1, 8 * _POINTS_ALONG)[:, None, None]
    edges = np.vstack([(p + steps * (np.roll(p, 1, 0) - p)).reshape(-1, 2) for p in polygons])
    xs = np.linspace(max(low, edges[:, 0].min()), min(high, edges[:, 0].max()), _POINTS_ALONG)
    near = [(x, edges[np.abs(edges[:, 0] - x) <= max(1, xs[1] - xs[0]), 1]) for x in xs]
    tops = [(x, ys.min()) for x, ys in near if len(ys)]
    bottoms = [(x, ys.max()) for x, ys in near if len(ys)]
    feet = (
        np.vstack([np.array(x.read.baseline or corners(x.read.box)[:1:-1]) for x in lines]) @ axes.T
    )
    baseline = [(x, np.interp(x, *feet[feet[:, 0].argsort()].T)) for x in xs[[0, -1]]]
    outline = (_whole(np.array(points) @ axes) for points in (tops + bottoms[::-1], baseline))
    is_checked = all(line.correction for line in lines)
    shaped = _shaped(lines[0].read, "" if is_checked else text, *outline)
    return GivenLine(shaped, text if is_checked else None)


def _shaped(line: Line, text: str, polygon: Points, baseline: Points) -> Line:
    return dataclasses.replace(
        line, text=text, box=box_of(polygon), words=(), polygon=polygon, baseline=baseline
    )


def _whole(points: Any) -> Points:
    return tuple((x, y) for x, y in np.round(points).astype(int).tolist())
