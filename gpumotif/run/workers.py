"""Workers: each is a thread that takes batches of units and reports what became of them."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.compute.words import distinct_rows
from gpumotif.model.errors import InputError
from gpumotif.model.limits import MAX_MOTIFS
from gpumotif.run.dispenser import Dispenser
from gpumotif.run.job import Job

_FASTEST_GROWTH = 8
_LONGEST_BATCH = 5  # times the first ones


class Batch(NamedTuple):
    units: range
    rows: np.ndarray
    seconds: float
    parallel_units: int = 1  # that its device needed to be kept busy
    note: str = ""  # from a worker on another machine


class Worker(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def smallest_batch(self) -> int: ...

    @property
    def seconds_per_batch(self) -> float: ...

    def run(self, job: Job, units: range, is_cancelled: Callable[[], bool]) -> Batch: ...


class Failure(NamedTuple):
    worker: Worker
    error: Exception


@dataclass(frozen=True, eq=False)
class LocalWorker:
    backend: Backend
    seconds_per_batch = 0.2

    @property
    def name(self) -> str:
        return self.backend.name

    @property
    def smallest_batch(self) -> int:
        return self.backend.parallel_units

    def run(self, job: Job, units: range, is_cancelled: Callable[[], bool]) -> Batch:
        started, found = time.perf_counter(), Rows(job.columns)
        for rows in job.run(self.backend, units):
            found.add(rows)
            if is_cancelled():
                break
        return Batch(
            units, found.stacked(), time.perf_counter() - started, self.backend.parallel_units
        )


class Rows:
    """Rows as they come in, up to the limit on motifs. Repeats do not count towards it."""

    def __init__(self, columns: int) -> None:
        self._parts = [np.empty((0, columns), np.uint64)]
        self.count = 0
        self._room = MAX_MOTIFS

    def add(self, rows: np.ndarray) -> None:
        if len(rows):
            self._parts.append(rows)
            self.count += len(rows)
        if self.count > self._room:
            self.count = len(self.distinct())
            self._room = MAX_MOTIFS + MAX_MOTIFS // 4

    def stacked(self) -> np.ndarray:
        self._parts = [np.concatenate(self._parts)]
        return self._parts[0]

    def distinct(self) -> np.ndarray:
        self._parts = [distinct_rows(self.stacked())]
        if len(self._parts[0]) > MAX_MOTIFS:
            raise InputError(
                f"the search finds more than the limit of {MAX_MOTIFS:,} motifs; "
                "raise the quorum, or allow fewer mismatches"
            )
        return self._parts[0]


def work(
    worker: Worker,
    job: Job,
    dispenser: Dispenser,
    crew: Callable[[], int],
    report: Callable[[Batch | Failure], None],
) -> None:
    """Batches grow with the run, as each costs some to begin, and shrink at its end so that all finish together."""
    size = smallest = worker.smallest_batch
    largest, worked = job.units, 0.0
    while units := dispenser.take(
        min(largest, max(smallest, min(size, dispenser.left // (2 * crew() - 1))))
    ):
        try:
            batch = worker.run(job, units, lambda: dispenser.is_closed)
        except Exception as error:
            dispenser.give_back(units)
            if isinstance(error, MemoryError) and len(units) > 1:
                largest = len(units) // 2
                continue
            report(Failure(worker, error))
            return
        report(batch)
        smallest = batch.parallel_units
        worked += batch.seconds
        duration = worker.seconds_per_batch * min(1 + 2 * worked, _LONGEST_BATCH)
        growth = min(duration / max(batch.seconds, 1e-6), _FASTEST_GROWTH)
        size = max(int(len(units) * growth), 1)
