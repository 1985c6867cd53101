import itertools
import signal
import threading
import time

import pytest

from gpumotif.model.threads import allowing, each, in_blocks, in_turns, prefetched, together


@pytest.mark.parametrize("threads", [1, 2, 3, 8])
def test_nested_steps_keep_their_order_and_never_use_too_many_threads(threads):
    busy, counts = set(), []

    def leaf(number):
        busy.add(threading.get_ident())
        counts.append(len(busy))
        time.sleep(0.001 * (number % 3))
        busy.remove(threading.get_ident())
        return number

    with allowing(threads):
        for _ in range(5):
            nested = each(lambda count: each(leaf, range(count)), [9, 1, 0, 20, 4])
            assert nested == [list(range(count)) for count in (9, 1, 0, 20, 4)]
    assert max(counts) <= threads


@pytest.mark.parametrize("long_first", [False, True])
def test_a_thread_that_has_finished_helps_with_the_other_step(long_first):
    meeting, has_begun = threading.Barrier(2, timeout=30), threading.Event()

    def long():
        has_begun.set()
        return each(lambda _: meeting.wait(), range(2))

    steps = [lambda: has_begun.wait(30), long]
    with allowing(2):
        outcomes = together(*steps[:: -1 if long_first else 1])
    assert sorted(outcomes[not long_first]) == [0, 1]


def test_an_error_stops_the_rest_and_loses_no_thread():
    begun = []

    def failing(number):
        begun.append(number)
        raise ValueError("no good")

    meeting = threading.Barrier(3, timeout=30)
    with allowing(3):
        with pytest.raises(ValueError, match="no good"):
            each(failing, range(100))
        assert len(begun) <= 3
        assert sorted(each(lambda _: meeting.wait(), range(3))) == [0, 1, 2]


@pytest.mark.parametrize(("count", "letters"), [(0, 0), (7, 10**8), (1_200_001, 0)])
def test_blocks_cover_everything_once(count, letters):
    with allowing(2):
        parts = in_blocks(lambda some: range(count)[some], count, letters)
    assert list(itertools.chain(*parts)) == list(range(count))


@pytest.mark.parametrize("threads", [1, 3])
def test_iterators_in_turns_all_end(threads):
    seen = [[] for _ in range(70)]
    with allowing(threads):
        in_turns([map(own.append, range(at)) for at, own in enumerate(seen)])
    assert seen == [list(range(at)) for at in range(70)]


@pytest.mark.parametrize("count", [0, 1, 2, 9])
def test_prefetching_keeps_the_items_and_the_error_after_them(count):
    def items():
        yield from range(count)
        raise OSError("truncated")

    seen = []
    with allowing(2), pytest.raises(OSError, match="truncated"):
        seen.extend(prefetched(items()))
    assert seen == list(range(count))


def test_ctrl_c_stops_a_helpers_inner_steps_before_the_caller_goes_on():
    has_begun, running, steps = threading.Event(), [], []

    def inner(number):
        running.append(number)
        steps.append(number)
        if number == 20:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(0.002)
        running.remove(number)

    def outer(_):
        if threading.current_thread() is threading.main_thread():
            has_begun.wait(30)
        else:
            has_begun.set()
            each(inner, range(10_000))

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with allowing(2), pytest.raises(KeyboardInterrupt):
        each(outer, range(2))
    signal.signal(signal.SIGINT, before)
    assert not running
    assert len(steps) < 10_000
