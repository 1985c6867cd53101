"""Lets one large operation use several threads. Kernels drop the GIL, so plain threads will do."""

import contextlib
import contextvars
import functools
import itertools
import os
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Other = TypeVar("Other")

# A kernel gets through this many in about the time that it takes to start a thread and wait for it.
LETTERS_PER_THREAD = 500_000
_MOST_THREADS = 1_024
_MOST_IN_TURNS = 32  # each may hold an open file

_allowed = contextvars.ContextVar("threads", default=1)


@contextlib.contextmanager
def allowing(threads: int) -> Iterator[None]:
    token = _allowed.set(threads)
    try:
        yield
    finally:
        _allowed.reset(token)


def allowed() -> int:
    return _allowed.get()


def in_parts(function: Callable[[int, int], Outcome], count: int, letters: int) -> list[Outcome]:
    """Call `function(first, stop)` on even parts of `range(count)`, which together hold so many letters."""
    parts = max(min(_allowed.get(), count, letters // LETTERS_PER_THREAD), 1)
    bounds = [count * part // parts for part in range(parts + 1)]
    return each(lambda part: function(*part), list(itertools.pairwise(bounds)))


def each(function: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """If there are more threads than items, each call may use its share of them."""
    threads = min(_allowed.get(), len(items))
    if threads <= 1:
        return [function(item) for item in items]
    outcomes: dict[int, Outcome] = {}

    def call(number: int) -> bool:
        outcomes[number] = function(items[number])
        return False

    _drain(deque(range(len(items))), call, threads)
    return [outcomes[number] for number in range(len(items))]


def in_turns(iterators: Sequence[Iterator[None]]) -> None:
    """Exhaust them all. They take turns, a step at a time, so that the long ones end together."""
    threads = min(_allowed.get(), len(iterators))
    for first in range(0, len(iterators), _MOST_IN_TURNS):
        some = deque(iterators[first : first + _MOST_IN_TURNS])
        _drain(some, lambda it: next(it, StopIteration) is None, threads)


def prefetched(items: Iterator[Item]) -> Generator[Item, None, None]:
    """Yield them, while a spare thread makes the next. A reader that wants only the first starts none."""
    yield from itertools.islice(items, 1 if _allowed.get() > 1 else None)
    ready = list(itertools.islice(items, 1))
    while ready:
        coming = _pool(os.getpid()).submit(lambda: list(itertools.islice(items, 1)))
        try:
            yield ready[0]
        finally:
            wait([coming])
        ready = coming.result()


def _drain(queue: deque[Item], step: Callable[[Item], bool], threads: int) -> None:
    """Step the queue's items, on this thread and others. An item goes to the back if its step says so."""
    errors: list[BaseException] = []
    share = _allowed.get() // threads

    def work() -> None:
        with allowing(share):
            while not errors:
                try:
                    item = queue.popleft()
                except IndexError:
                    return
                try:
                    if step(item):
                        queue.append(item)
                except BaseException as error:
                    errors.append(error)

    helpers = [_pool(os.getpid()).submit(work) for _ in range(threads - 1)]
    work()
    wait([it for it in helpers if not it.cancel()])
    if errors:
        raise errors[0]


@functools.cache
def _pool(_process: int) -> ThreadPoolExecutor:
    """Its threads are kept, since starting one takes longer than many steps. A forked child needs its own."""
    return ThreadPoolExecutor(_MOST_THREADS)


def together(first: Callable[[], Outcome], second: Callable[[], Other]) -> tuple[Outcome, Other]:
    """Run two independent steps, at once if there is a thread to spare."""
    steps: list[Callable[[], Any]] = [first, second]
    of_first, of_second = each(lambda step: step(), steps)
    return of_first, of_second
