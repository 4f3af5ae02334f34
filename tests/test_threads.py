import multiprocessing
import threading

import pytest

from hwrc._threads import shared_map


def threads_that_meet():
    """Neither item can end until the other has begun."""
    meeting = threading.Barrier(2, timeout=20)

    def meet(_):
        meeting.wait()
        return threading.get_ident()

    return shared_map(meet, [0, 1], 2)


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("count", [0, 1, 2, 200])
def test_results_keep_their_order(count, threads):
    assert shared_map(str, range(count), threads) == [str(number) for number in range(count)]


def test_the_caller_works_beside_a_helper_that_is_kept():
    first, second = set(threads_that_meet()), set(threads_that_meet())
    assert threading.get_ident() in first
    assert len(first) == 2
    assert first == second


@pytest.mark.parametrize("bad", [0, 1, 9])
def test_an_error_reaches_the_caller(bad):
    with pytest.raises(ZeroDivisionError):
        shared_map(lambda number: 1 / (number - bad), range(10), 2)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_forked_process_has_helpers_too():
    threads_that_meet()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert len(set(pool.apply(threads_that_meet))) == 2
