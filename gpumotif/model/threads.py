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
from typing import Any, NamedTuple, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Other = TypeVar("Other")

# A kernel gets through this many in about the time that it takes to wake a thread and wait for it.
LETTERS_PER_THREAD = 500_000
_MOST_THREADS = 1_024
_MOST_IN_TURNS = 32  # each may hold an open file


class _Allowance(NamedTuple):
    team: "_Team"
    threads: int  # of the team, that one step may use
    backlog: "_Backlog | None" = None  # whose item this thread is working on


@dataclass(eq=False)
class _Backlog:
    items: deque[Any]
    step: Callable[[Any], bool]  # true if the item is to go to the back again
    allowance: _Allowance  # of the thread that brought it
    recruits: int = 0
    helpers: int = 0  # the recruits that have begun
    is_awaited: bool = False
    error: BaseException | None = None

    def failure(self) -> BaseException | None:
        """An error or Ctrl-C also stops the steps within a step."""
        outer = self.allowance.backlog
        return self.error or (outer.failure() if outer else None)

    def work(self) -> None:
        token = _allowance.set(self.allowance._replace(backlog=self))
        try:
            while not self.failure() and (item := self._take()):
                if self.step(*item):
                    self.items.append(*item)
        except BaseException as error:
            if not self.error or isinstance(error, KeyboardInterrupt):
                self.error = error
        _allowance.reset(token)

    def _take(self) -> list[Any]:
        try:
            return [self.items.popleft()]
        except IndexError:
            return []


class _Team:
    """No more than so many threads work at once. The one that made the team is among them."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.idle = threads - 1
        self._backlogs: list[_Backlog] = []
        self._changed = threading.Condition()

    def finish(self, backlog: _Backlog) -> None:
        try:
            with self._changed:
                self._backlogs.append(backlog)
                self._recruit()
            backlog.work()
            self._await_helpers(backlog)
        except KeyboardInterrupt as interrupt:  # the caller may tidy up only once they have stopped
            backlog.error = interrupt
            self._await_helpers(backlog)
        if failure := backlog.failure():
            raise failure

    def _await_helpers(self, backlog: _Backlog) -> None:
        with self._changed:
            self._backlogs = [it for it in self._backlogs if it is not backlog]
            if backlog.helpers and not backlog.is_awaited:
                backlog.is_awaited = True
                self.idle += 1  # its place is free meanwhile, and it gets the last helper's
                self._recruit()
            self._changed.wait_for(lambda: not backlog.helpers)

    def _recruit(self) -> None:
        for backlog in self._backlogs:
            room = backlog.allowance.threads - 1 - backlog.recruits
            for _ in range(0 if backlog.failure() else min(room, len(backlog.items), self.idle)):
                self.idle -= 1
                backlog.recruits += 1
                _pool(os.getpid()).submit(self._help, backlog)

    def _help(self, backlog: _Backlog) -> None:
        with self._changed:
            is_in_time = backlog in self._backlogs
            backlog.helpers += is_in_time
        if is_in_time:
            backlog.work()
        with self._changed:
            backlog.recruits -= 1
            backlog.helpers -= is_in_time
            if not (is_in_time and backlog.is_awaited) or backlog.helpers:
                self.idle += 1
                self._recruit()
            self._changed.notify_all()


_ALONE = _Allowance(_Team(1), 1)
_allowance = contextvars.ContextVar("threads", default=_ALONE)


@functools.cache
def _pool(_process: int) -> ThreadPoolExecutor:
    """Its threads are kept, since starting one takes longer than many steps. A forked child needs its own."""
    return ThreadPoolExecutor(_MOST_THREADS)


@contextlib.contextmanager
def allowing(threads: int) -> Iterator[None]:
    team, _, backlog = _allowance.get()
    token = _allowance.set(
        _Allowance(team if threads <= team.threads else _Team(threads), threads, backlog)
    )
    try:
        yield
    finally:
        _allowance.reset(token)


def allowed() -> int:
    return _allowance.get().threads


def _finish(items: Sequence[Item], step: Callable[[Item], bool]) -> None:
    allowance = _allowance.get()
    allowance.team.finish(_Backlog(deque(items), step, allowance))


def each(function: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    if min(allowed(), len(items)) <= 1:
        return [function(item) for item in items]
    outcomes: dict[int, Outcome] = {}

    def call(number: int) -> bool:
        outcomes[number] = function(items[number])
        return False

    _finish(range(len(items)), call)
    return [outcomes[number] for number in range(len(items))]


def in_parts(function: Callable[[int, int], Outcome], count: int, letters: int) -> list[Outcome]:
    """Call `function(first, stop)` on even parts of `range(count)`, which together hold so many letters.

    There is one for each thread that is free now, so the outcome must not depend on their number.
    """
    team, threads, _ = _allowance.get()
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
    for first in range(0, len(iterators), _MOST_IN_TURNS):
        _finish(
            iterators[first : first + _MOST_IN_TURNS], lambda it: next(it, StopIteration) is None
        )


def prefetched(items: Iterator[Item]) -> Generator[Item, None, None]:
    """Yield them, while another thread makes the next. A reader that wants only the first starts none."""
    yield from itertools.islice(items, 1 if allowed() > 1 else None)

    def take_one() -> list[Item]:
        return list(itertools.islice(items, 1))

    ready = take_one()
    while ready:
        coming = _pool(os.getpid()).submit(take_one)
        try:
            yield ready[0]
        finally:
            wait([coming])
        ready = coming.result()
