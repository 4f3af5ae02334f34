"""Runs routines on threads and in order, and gathers the calls that they ask for into batches.

A routine is a generator. It yields a `Call`, and is sent the results for that call's items. So it
is written as if it ran alone, and yet many routines share one native call without the GIL.
"""

import itertools
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

from hwrc._runtime.threads import ordered_map

Item = TypeVar("Item")
Result = TypeVar("Result")


class Call(NamedTuple):
    function: Callable[[list[Any], int], list[Any]]  # It takes the items and a number of threads.
    items: list[Any]
    is_urgent: bool = False  # Its routine holds much memory, and must not wait for more to start.


Routine = Generator[Call, list[Any], Result]
_Waiting = list[tuple[int, Routine[Any], Call]]  # Each has its place among the results.


def run(routine: Routine[Result], threads: int) -> Result:
    """Runs one routine, with all the threads on each of its calls."""
    results: list[Result] = _run_chunk(lambda _: routine, [None], 1, threads)[0]
    return results[0]


def run_many(
    start: Callable[[Item], Routine[Result]],
    items: Iterable[Item],
    batch_size: int,
    threads: int,
    count: int = 0,
) -> Iterator[Result]:
    """Each thread takes a chunk of the items at a time, and runs their routines to the end.

    `count` is about how many items there are, if that is known. It lets the threads end together.
    """
    waiting, size, left = iter(items), 1, count

    def next_chunk() -> list[Item]:
        """Takes enough items for one batch, estimated from the previous chunk."""
        nonlocal left
        wanted = size
        if left > 0 and threads > 1:
            wanted = min(wanted, max(batch_size // 4, left // (2 * threads), 1))
            left -= wanted
        return list(itertools.islice(waiting, wanted))

    def run_chunk(chunk: list[Item]) -> tuple[list[Result], int]:
        return _run_chunk(start, chunk, batch_size, 1)

    for results, largest_call in ordered_map(run_chunk, iter(next_chunk, []), threads):
        yield from results
        size = max(1, batch_size // largest_call)


def _run_chunk(
    start: Callable[[Item], Routine[Result]], chunk: list[Item], batch_size: int, threads: int
) -> tuple[list[Result], int]:
    """Returns the results, and the most items that a routine's first call had.

    The chunk is emptied as it goes, so that an item's memory is freed when its routine ends.
    """
    results: list[Any] = [None] * len(chunk)
    waiting: _Waiting = []
    gathered, largest = 0, 1

    def resume(place: int, routine: Routine[Result], answer: Any) -> Call | None:
        try:
            call = routine.send(answer)
        except StopIteration as end:
            results[place] = end.value
            return None
        waiting.append((place, routine, call))
        return call

    def answer_calls() -> None:
        # Those that wait for the same function are served together.
        function = waiting[0][2].function
        served = [entry for entry in waiting if entry[2].function == function]
        waiting[:] = [entry for entry in waiting if entry[2].function != function]
        answers = iter(function([item for *_, call in served for item in call.items], threads))
        for place, routine, call in served:
            resume(place, routine, list(itertools.islice(answers, len(call.items))))

    for place in range(len(results)):
        if call := resume(place, start(chunk.pop(0)), None):
            size = batch_size if call.is_urgent else len(call.items)
            gathered, largest = gathered + size, max(largest, size)
        del call
        if gathered >= batch_size or not chunk:
            while waiting:
                answer_calls()
            gathered = 0
    return results, largest
