"""Searches that outlast a launch; `kernels/work_queue.cuh` is the other side.

As many warps as the card can hold take units from a queue, and keep their state from one launch to the
next. Batches of one search share those warps, so the next batch fills the card while this one ends.
"""

import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gpumotif.compute.gpu.device import DeviceArray, Gpu
from gpumotif.compute.gpu.program import Program
from gpumotif.model.errors import DeviceError

_SECONDS_PER_LAUNCH = 0.05  # the host needs about a millisecond between two
_FEWEST_STEPS, _MOST_STEPS = 10_000, 500_000  # of a warp in a launch, each a few dependent loads
_FOUND_PER_LAUNCH = 262_144
_GROWTH = 4
# A unit is its batch's ticket, its number, and the address of its batch's own data. What a warp holds
# is a unit, whose ticket is 0 if it is idle, and then the steps that it took in the last launch.
TICKET, NUMBER, ADDRESS, STEPS = range(4)


class Room(NamedTuple):
    """A buffer that each warp has to itself. It starts as zeros."""

    size: int
    kind: type[np.number]
    most: int = 0  # that it may grow to, when a warp runs out of room


class QueuedSearch(NamedTuple):
    """Its kernel takes the inputs, then each room and its size, and then the queue."""

    program: Program
    kernel: str
    inputs: tuple[object, ...]  # numbers and resident arrays
    rooms: tuple[Room, ...]
    columns: int  # of a row that is found
    # Launches a kernel that halves the units of some warps for others: (crew, pairs, count).
    share_out: "Callable[[Crew, DeviceArray, int], None] | None" = None

    @property
    def identity(self) -> tuple[object, ...]:
        inputs = (it if np.isscalar(it) else id(it) for it in self.inputs)
        return self.program, self.kernel, *inputs


def run(
    gpu: Gpu,
    search: QueuedSearch,
    numbers: Sequence[int] | np.ndarray,
    data: np.ndarray | None = None,
) -> Iterator[np.ndarray]:
    """The rows that some units give, launch by launch and perhaps more than once."""
    crew = gpu.crews.get(search.identity) or gpu.crews.setdefault(
        search.identity, Crew(gpu, search)
    )
    own = None if data is None else gpu.upload(data)
    ticket = crew.add(np.asarray(numbers), own)
    try:
        while not crew.has_finished(ticket):
            crew.launch()
            yield crew.take_rows(ticket)
        yield crew.take_rows(ticket)
    finally:
        crew.close(ticket)


class Crew:
    """The warps of one search. It lasts as long as any of its batches is under way."""

    def __init__(self, gpu: Gpu, search: QueuedSearch) -> None:
        self.gpu, self.search, self._tickets = gpu, search, itertools.count(1)
        self._rows: dict[int, list[np.ndarray]] = {}
        self._data: dict[int, DeviceArray] = {}  # which a warp may read until it drops its unit
        self._waiting, self._queue = np.empty((0, 3), np.int64), None
        self.held = np.zeros((0, 4), np.int64)
        self._launches = 0
        # As the last launch showed them. Steps are those of one warp, and units those of all.
        self._steps_per_second = 0.0
        self._steps_per_unit = 0.0
        self._growths = gpu.growths.get((search.kernel, search.rooms), 0)

    def add(self, numbers: np.ndarray, data: DeviceArray) -> int:
        ticket = next(self._tickets)
        self._rows[ticket], self._data[ticket] = [], data
        units = np.broadcast_arrays(ticket, numbers, 0 if data is None else data.data.ptr)
        self._wait_for(self._waiting, np.column_stack(units).astype(np.int64))
        return ticket

    def has_finished(self, ticket: int) -> bool:
        return ticket not in self._waiting[:, TICKET] and ticket not in self.held[:, TICKET]

    def take_rows(self, ticket: int) -> np.ndarray:
        parts, self._rows[ticket] = self._rows[ticket], []
        return np.concatenate([np.empty((0, self.search.columns), np.uint64), *parts])

    def close(self, ticket: int) -> None:
        del self._rows[ticket]
        if not self._rows:
            del self.gpu.crews[self.search.identity]

    def launch(self) -> None:
        gpu, search = self.gpu, self.search
        if self._data.keys() != self._rows.keys():
            self._drop_closed_batches()
        if not len(self.held):
            self._hire()
        if self._queue is None:
            self._queue = gpu.upload(self._waiting)
        self._share_out()
        steps = self._steps_for_a_launch()
        started = time.perf_counter()
        were_all_idle = not self.held[:, TICKET].any()
        counters, warps = gpu.zeros(3, np.uint64), len(self.held)
        gpu.launch(
            search.program, search.kernel, 32 * warps, *search.inputs, *self.rooms,
            self._queue, len(self._waiting), warps, steps,
            self.states, self.device_held, self._found, _FOUND_PER_LAUNCH, counters,
        )  # fmt: skip
        self._launches += 1
        count, taken, is_cramped = gpu.download(counters).tolist()
        if were_all_idle and not taken:  # it would be launched for ever
            raise DeviceError(f"the kernel {search.kernel} took no work")
        self.held, found = gpu.download(self.device_held), gpu.download(self._found[:count])
        self._waiting, self._queue = self._waiting[taken:], self._queue[taken:]
        longest = self.held[:, STEPS].max()
        self._steps_per_second = longest / (time.perf_counter() - started)
        if len(self._waiting):
            self._steps_per_unit = longest / max(taken, 1)
        for ticket in np.unique(found[:, TICKET]).tolist():
            self._rows.get(ticket, []).append(found[found[:, TICKET] == ticket, 1:])
        if is_cramped:
            if self._sizes(self._growths + 1) == self._sizes(self._growths):
                raise DeviceError(f"the kernel {search.kernel} outgrew a warp's memory")
            self._growths = gpu.growths[search.kernel, search.rooms] = self._growths + 1
            self._start_again()

    def _steps_for_a_launch(self) -> int:
        """It ends about when the queue runs dry, since idle warps get work only between launches."""
        in_time = _SECONDS_PER_LAUNCH * self._steps_per_second
        until_dry = len(self._waiting) * self._steps_per_unit
        return int(min(max(min(in_time, until_dry), _FEWEST_STEPS), _MOST_STEPS))

    def _wait_for(self, *units: np.ndarray) -> None:
        self._waiting, self._queue = np.concatenate(units), None

    def _sizes(self, growths: int) -> list[int]:
        return [min(it.size * _GROWTH**growths, it.most or it.size) for it in self.search.rooms]

    def _hire(self) -> None:
        gpu, (program, kernel, _, rooms, columns, _) = self.gpu, self.search
        sizes = self._sizes(self._growths)
        words = 32 * dict(program.defines)["STATE_WORDS"]
        each = 8 * words + sum(
            n * np.dtype(it.kind).itemsize for n, it in zip(sizes, rooms, strict=True)
        )
        warps = max(1, min(gpu.resident_warps(program, kernel), gpu.free_bytes() // each))
        self.rooms = [
            part
            for n, it in zip(sizes, rooms, strict=True)
            for part in (gpu.zeros(warps * n, it.kind), n)
        ]
        self.states, self.device_held = (
            gpu.zeros(warps * words, np.uint64),
            gpu.zeros((warps, 4), np.int64),
        )
        self._found = gpu.empty((_FOUND_PER_LAUNCH + 32 * warps, 1 + columns), np.uint64)
        self.held = np.zeros((warps, 4), np.int64)  # last, since the memory may not have sufficed

    def _start_again(self) -> None:
        """The units under way go back to the queue, and their warps' memory is freed."""
        self._wait_for(
            np.unique(self.held[self.held[:, TICKET] > 0, :STEPS], axis=0), self._waiting
        )
        self.held, self.rooms = self.held[:0], []

    def _drop_closed_batches(self) -> None:
        """Those that were stopped before their end."""
        if not np.isin(self.held[:, TICKET], [0, *self._rows]).all():
            self._start_again()
        is_open = np.isin(self._waiting[:, TICKET], list(self._rows))
        if not is_open.all():
            self._wait_for(self._waiting[is_open])
        self._data = {ticket: self._data[ticket] for ticket in self._rows}

    def _share_out(self) -> None:
        """Warps for which the queue has nothing each take half of what a busy one has left."""
        is_busy = self.held[:, TICKET] > 0
        busy, idle = np.flatnonzero(is_busy), np.flatnonzero(~is_busy)[len(self._waiting) :]
        count = min(len(busy), len(idle))
        if count and self.search.share_out:
            # In turn, since a warp may have nothing to spare.
            givers = np.roll(busy, self._launches * count)[:count]
            pairs = self.gpu.upload(np.column_stack([givers, idle[:count]]))
            self.search.share_out(self, pairs, count)
