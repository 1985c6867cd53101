"""Lets one large step use several threads. Kernels and NumPy drop the GIL, so plain threads will do.

Steps may nest. A thread that runs out of work helps with any other step that still has some.
"""

import contextlib
import contextvars
import functools
import itertools
import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Other = TypeVar("Other")

# A kernel gets through this many in about the time that it takes to wake a thread and wait for it.
LETTERS_PER_THREAD = 500_000
_MOST_THREADS = 1_024
_MOST_IN_TURNS = 32  # each may hold an open file


@dataclass(eq=False)
class _Backlog:
    items: deque[Any]
    step: Callable[[Any], bool]  # true if the item is to go to the back again
    most_threads: int
    helpers: int = 0
    is_awaited: bool = False
    error: BaseException | None = None

    def work(self) -> None:
        while self.error is None:
            try:
                item = self.items.popleft()
            except IndexError:
                return
            try:
                if self.step(item):
                    self.items.append(item)
            except BaseException as error:
                self.error = self.error or error


class _Team:
    """No more than so many threads work at once. The one that made the team is among them."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.idle = threads - 1
        self._backlogs: list[_Backlog] = []
        self._changed = threading.Condition()

    def finish(self, backlog: _Backlog) -> None:
        with self._changed:
            self._backlogs.append(backlog)
            self._recruit()
        backlog.work()
        with self._changed:
            self._backlogs.remove(backlog)
            if backlog.helpers:  # its place is free meanwhile, and it gets the last helper's
                backlog.is_awaited = True
                self.idle += 1
                self._recruit()
                self._changed.wait_for(lambda: not backlog.helpers)
        if backlog.error:
            raise backlog.error

    def _recruit(self) -> None:
        for backlog in self._backlogs:
            wanted = min(backlog.most_threads - 1 - backlog.helpers, len(backlog.items), self.idle)
            for _ in range(0 if backlog.error else wanted):
                self.idle -= 1
                backlog.helpers += 1
                _pool(os.getpid()).submit(self._help, backlog)

    def _help(self, backlog: _Backlog) -> None:
        _allowance.set((self, backlog.most_threads))
        backlog.work()
        with self._changed:
            backlog.helpers -= 1
            if backlog.helpers or not backlog.is_awaited:
                self.idle += 1
                self._recruit()
            self._changed.notify_all()


# The team that this thread is in, and how many of it one step may use.
_allowance = contextvars.ContextVar("threads", default=(_Team(1), 1))


@functools.cache
def _pool(_process: int) -> ThreadPoolExecutor:
    """Its threads are kept, since starting one takes longer than many steps. A forked child needs its own."""
    return ThreadPoolExecutor(_MOST_THREADS)


@contextlib.contextmanager
def allowing(threads: int) -> Iterator[None]:
    team, _ = _allowance.get()
    token = _allowance.set((team if threads <= team.threads else _Team(threads), threads))
    try:
        yield
    finally:
        _allowance.reset(token)


def allowed() -> int:
    return _allowance.get()[1]


def each(function: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    team, threads = _allowance.get()
    if min(threads, len(items)) <= 1:
        return [function(item) for item in items]
    outcomes: dict[int, Outcome] = {}

    def call(number: int) -> bool:
        outcomes[number] = function(items[number])
        return False

    team.finish(_Backlog(deque(range(len(items))), call, threads))
    return [outcomes[number] for number in range(len(items))]


def in_parts(function: Callable[[int, int], Outcome], count: int, letters: int) -> list[Outcome]:
    """Call `function(first, stop)` on even parts of `range(count)`, which together hold so many letters.

    There is one for each thread that is free now, so the outcome must not depend on their number.
    """
    team, threads = _allowance.get()
    parts = max(min(threads, 1 + team.idle, count, letters // LETTERS_PER_THREAD), 1)
    bounds = [count * part // parts for part in range(parts + 1)]
    return each(lambda part: function(*part), list(itertools.pairwise(bounds)))


def in_blocks(function: Callable[[slice], Outcome], count: int, letters: int = 0) -> list[Outcome]:
    """Likewise, on slices so small that NumPy's temporary arrays stay in the cache. By default it counts letters."""
    step = max(count * LETTERS_PER_THREAD // max(letters or count, 1), 1)
    return each(function, [slice(first, first + step) for first in range(0, count or 1, step)])


def together(first: Callable[[], Outcome], second: Callable[[], Other]) -> tuple[Outcome, Other]:
    """Run two independent steps, at once if there is a thread to spare."""
    steps: list[Callable[[], Any]] = [first, second]
    of_first, of_second = each(lambda step: step(), steps)
    return of_first, of_second


def in_turns(iterators: Sequence[Iterator[None]]) -> None:
    """Exhaust them all. They take turns, a step at a time, so that the long ones end together."""
    team, threads = _allowance.get()
    for first in range(0, len(iterators), _MOST_IN_TURNS):
        some = deque(iterators[first : first + _MOST_IN_TURNS])
        team.finish(_Backlog(some, lambda it: next(it, StopIteration) is None, threads))


def prefetched(items: Iterator[Item]) -> Generator[Item, None, None]:
    """Yield them, while another thread makes the next. A reader that wants only the first starts none."""
    yield from itertools.islice(items, 1 if allowed() > 1 else None)

    def take_one() -> list[Item]:
        return list(itertools.islice(items, 1))

    ready = take_one()
    while ready:
        coming = _pool(os.getpid()).submit(contextvars.Context().run, take_one)
        try:
            yield ready[0]
        finally:
            wait([coming])
        ready = coming.result()
