"""Runs a finder's work on the devices at hand. Finders never ask which those are."""

import functools
import queue
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from gpumotif.compute.backend import CPU, Backend, CpuBackend
from gpumotif.compute.native import ahead
from gpumotif.model.errors import InputError
from gpumotif.model.wording import Note, log
from gpumotif.run.background import in_background
from gpumotif.run.cards import Cards
from gpumotif.run.dispenser import Dispenser, Taker, without
from gpumotif.run.fastest import FastestDevice
from gpumotif.run.job import Job
from gpumotif.run.ledger import Ledger
from gpumotif.run.pace import Pace, WorkDone
from gpumotif.run.progress import Forecast, Progress
from gpumotif.run.rows import FoundRows
from gpumotif.run.shards import Shard
from gpumotif.run.workers import Failure, Finished, LocalWorker, Worker, work

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Under way at once, so that others fill the card while some wait for a long unit.
BATCHES_PER_GPU = 12
_THREADS_PER_SPARE_CORE = 8
_SECONDS_OF_TRIAL = 0.25
_TICK = 0.1  # seconds between looks at the clock, the cluster and Ctrl-C
_SECONDS_TO_FORECAST = 0.3  # before that, a search's batches are mostly set-up


@dataclass
class Runner(AbstractContextManager["Runner"]):
    cards: Cards = field(default_factory=Cards)
    threads: int = 1
    note: Note = log.info
    show_progress: bool = False
    ledger: Ledger = field(default_factory=Ledger)
    shard: Shard | None = None
    remote: Callable[[], Sequence[Worker]] | None = None  # Dask's workers, as many as there are
    _work_done: WorkDone = field(default_factory=WorkDone)

    def __exit__(self, *_: object) -> None:
        self.cards.close()

    @functools.cached_property
    def backend(self) -> Backend:
        """For one operation at a time, which may use every thread or a GPU."""
        return self._backend_with(self.threads)

    @functools.cached_property
    def _backend_of_a_thread(self) -> Backend:
        return self.backend if self.threads == 1 else self._backend_with(1)

    def _backend_with(self, threads: int) -> Backend:
        if self.cards.working or self.cards.are_beside_cpu:
            return FastestDevice(self.cards, threads, self._work_done)
        return CpuBackend(threads)

    def device_shares(self) -> dict[str, float]:
        """The fraction of the kernels' work that each device has done."""
        return self._work_done.shares() or {self.devices_in_use()[0]: 1.0}

    def devices_in_use(self) -> list[str]:
        """GPUs first, but for those that have failed."""
        if self.remote:
            return ["cluster"]
        gpus = [card.name for card in self.cards.working]
        if self.cards.are_alone:
            return gpus
        shares = self._work_done.shares()
        return [*(name for name in gpus if name in shares), "cpu"]

    def compiling_ahead(self, *operations: str) -> AbstractContextManager[None]:
        """For operations that the CPU will need later, if there is a thread to spare."""
        is_useful = self.threads > 1 and not self.cards.are_alone
        return ahead.expecting(*operations if is_useful else ())

    def map(
        self, function: Callable[[Backend, Item], Outcome], items: Sequence[Item], label: str = ""
    ) -> list[Outcome]:
        """Apply a function to short, independent items on every thread. The threads share the GPUs."""
        backend = self.backend if len(items) == 1 else self._backend_of_a_thread
        is_shown = self.show_progress and bool(label)
        if min(self.threads, len(items)) <= 1 and not is_shown:
            return [function(backend, item) for item in items]
        pool = ThreadPoolExecutor(self.threads)
        try:
            with Progress(label, len(items), is_shown) as progress:
                futures = [pool.submit(function, backend, item) for item in items]
                for number, future in enumerate(futures):
                    while not future.done():
                        wait([future], _TICK)
                        progress.advance(0)
                    future.result()
                    # The other threads' items are nearly done too.
                    begun = min(number + self.threads, len(items))
                    seconds_left = progress.elapsed * (len(items) - begun) / begun
                    self._start_cards_if_worthwhile(progress, seconds_left)
                    progress.advance(1)
                return [future.result() for future in futures]
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def search(self, job: Job) -> np.ndarray:
        """The distinct rows of all the job's units, or of this shard's, in ascending order."""
        wanted = self.shard.units_of(job) if self.shard else [range(job.units)]
        found = FoundRows(job.columns)
        done = []
        for batch in self.ledger.recall(job.name):
            found.add(batch.rows)
            done.append(batch.units)
        dispenser = Dispenser(without(wanted, done))
        total = sum(map(len, wanted))
        try:
            with Progress(job.name, total, self.show_progress, total - dispenser.left) as progress:
                self._supervise(job, dispenser, found, progress)
        finally:
            dispenser.close()
        return found.distinct()

    def _supervise(
        self, job: Job, dispenser: Dispenser, found: FoundRows, progress: Progress
    ) -> None:
        reports: queue.SimpleQueue[Finished | Failure] = queue.SimpleQueue()
        paces: dict[str, Pace] = defaultdict(Pace)
        crew: list[Worker] = []
        forecast = Forecast()
        left = dispenser.left
        next_count = 0.0

        def deliver(report: Finished | Failure) -> None:
            """On the worker's thread, so that rows cannot pile up unchecked in the queue."""
            if isinstance(report, Finished):
                found.add(report.batch.rows)
            reports.put(report)

        while left:
            is_awaiting_cards = self.cards.starting > 0
            newcomers: Sequence[Worker] = ()
            if not self.remote:
                newcomers = self._local_workers(besides={worker.name for worker in crew})
            elif progress.elapsed >= next_count:
                newcomers = self.remote()[len(crew) :]
                next_count = progress.elapsed + 1
            takers = [Taker(worker.name, paces[worker.name]) for worker in newcomers]
            for taker in takers:
                dispenser.join(taker)
            for worker, taker in zip(newcomers, takers, strict=True):
                crew.append(worker)
                in_background(work, worker, taker, job, dispenser, deliver)
            self._start_cards_if_worthwhile(progress, dispenser.seconds_queued())
            dispenser.spare_cores = self._spare_cores()

            try:
                report = reports.get(timeout=_TICK / 10 if is_awaiting_cards else _TICK)
            except queue.Empty:
                progress.advance(0)
                continue
            if isinstance(report, Failure):
                self._retire(report)
                crew.remove(report.worker)
                continue
            worker, batch, fresh = report
            if batch.note:
                self.note(batch.note)
            self.ledger.record(job.name, batch)
            self._work_done.add(job.name, worker.name, fresh, batch.seconds)
            left -= fresh
            progress.advance(fresh)
            forecast.add(batch.seconds, len(batch.units), left, len(crew))

    def _start_cards_if_worthwhile(self, progress: Progress, seconds_left: float | None) -> None:
        is_forecast = progress.elapsed > _SECONDS_TO_FORECAST
        self.cards.start_if_worthwhile(seconds_left if is_forecast else None)

    def _spare_cores(self) -> int:
        """With none, the threads that drive a GPU would wait for a core at every step.

        A card that has just started gets them all, or the CPU's many threads would hide its pace.
        """
        spare = self.threads // _THREADS_PER_SPARE_CORE
        if spare and any(card.age < _SECONDS_OF_TRIAL for card in self.cards.working):
            return self.threads
        return spare if self.cards.working or self.cards.starting else 0

    def _local_workers(self, besides: set[str]) -> list[LocalWorker]:
        backends = [card.gpu for card in self.cards.working] * BATCHES_PER_GPU
        if not self.cards.are_alone:
            backends += [CPU] * self.threads
        return [LocalWorker(backend) for backend in backends if backend.name not in besides]

    def _retire(self, failure: Failure) -> None:
        """A GPU's units go to the other devices. Any other failure ends the run."""
        name = failure.worker.name
        if self.remote or name == CPU.name or isinstance(failure.error, InputError):
            raise failure.error
        self.cards.retire(name, failure.error)
