"""Ordered maps over threads, in which one bad input costs no other result."""

import functools
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from hwrc import _core
from hwrc._runtime.checks import native_threads

Item = TypeVar("Item")
Result = TypeVar("Result")
BadInput = ValueError | OSError


class ForkSafeLock:
    """A child process gets it unlocked: the thread that held it is not there to let it go."""

    def __init__(self) -> None:
        self._locks: dict[int, threading.Lock] = {}

    def __enter__(self) -> None:
        self._locks.setdefault(os.getpid(), threading.Lock()).acquire()

    def __exit__(self, *_: object) -> None:
        self._locks[os.getpid()].release()


def once(make: Callable[[], Result]) -> Callable[[], Result]:
    """Like `functools.cache`, but a thread that comes meanwhile waits, and does not make
    another."""
    lock, cached = ForkSafeLock(), functools.cache(make)

    def get() -> Result:
        with lock:
            return cached()

    return get


def worker_count(threads: int | None) -> int:
    return _core.worker_count(2**31, native_threads(threads))


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int | None
) -> Iterator[Result]:
    """Holds only a few items at a time, so memory does not grow with their number."""
    workers = worker_count(threads)
    if workers == 1:
        yield from map(function, items)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    pending: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(workers)
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) >= 3 * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def catching(function: Callable[[Item], Result]) -> Callable[[Item], Result | BadInput]:
    """`function`, returning the error that bad input raises."""

    def attempt(item: Item) -> "Result | BadInput":
        try:
            return function(item)
        except (ValueError, OSError) as error:
            return error.with_traceback(None)  # Its frames would keep the image alive.

    return attempt


def raising(results: Iterable[Result | BadInput]) -> Iterator[Result]:
    """Raises each error in its turn. Unlike a generator, it can go on afterwards."""

    def unwrap(result: Result | BadInput) -> Result:
        if isinstance(result, ValueError | OSError):
            raise result
        return result

    return map(unwrap, results)
