"""Workers: each is a thread that takes batches of units and reports what became of them."""

import functools
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from gpumotif.compute.backend import Backend
from gpumotif.run.dispenser import Claim, Dispenser, Taker
from gpumotif.run.job import Job
from gpumotif.run.rows import FoundRows

_FASTEST_GROWTH = 8
_LONGEST_BATCH = 5  # times the first ones
_ROWS_PER_BATCH = 2**18  # which every worker may hold at once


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


class Finished(NamedTuple):
    worker: Worker
    batch: Batch
    fresh_units: int  # that no other worker had finished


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
        started, found = time.perf_counter(), FoundRows(job.columns)
        for rows in job.run(self.backend, units):
            found.add(rows)
            if is_cancelled():
                break
        return Batch(
            units, found.stacked(), time.perf_counter() - started, self.backend.parallel_units
        )


def work(
    worker: Worker,
    taker: Taker,
    job: Job,
    dispenser: Dispenser,
    report: Callable[[Finished | Failure], None],
) -> None:
    """Until the dispenser closes, or the worker fails."""
    try:
        _work(worker, taker, job, dispenser, report)
    except Exception as error:
        report(Failure(worker, error))
    finally:
        dispenser.leave(taker)


def _work(
    worker: Worker, taker: Taker, job: Job, dispenser: Dispenser, report: Callable[[Finished], None]
) -> None:
    """Batches grow with the run, as each costs some to begin. The dispenser shrinks them at its end."""
    size = worker.smallest_batch
    fitting = job.units  # in the device's memory
    worked = 0.0
    while claim := dispenser.take(taker, min(size, fitting)):
        is_cancelled = functools.partial(_is_cancelled, dispenser, claim)
        try:
            batch = worker.run(job, claim.units, is_cancelled)
        except Exception as error:
            dispenser.give_back(claim)
            if not isinstance(error, MemoryError) or len(claim.units) == 1:
                raise
            fitting = len(claim.units) // 2
            continue
        if is_cancelled():  # so it may have been broken off
            dispenser.give_back(claim)
            continue
        taker.pace.add(len(claim.units), time.perf_counter() - claim.started)
        if fresh := dispenser.finish(claim):
            report(Finished(worker, batch, fresh))
        worked += batch.seconds
        duration = worker.seconds_per_batch * min(1 + 2 * worked, _LONGEST_BATCH)
        in_time = int(len(claim.units) * duration / max(batch.seconds, 1e-6))
        in_memory = len(claim.units) * _ROWS_PER_BATCH // max(len(batch.rows), 1)
        wanted = max(min(in_time, in_memory), batch.parallel_units)
        size = min(wanted, _FASTEST_GROWTH * len(claim.units))


def _is_cancelled(dispenser: Dispenser, claim: Claim) -> bool:
    return dispenser.is_closed or not claim.needed
