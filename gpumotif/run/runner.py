"""Runs a finder's work on the devices at hand. Finders never ask which those are."""

import queue
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from gpumotif.compute.backend import CPU, Backend, CpuBackend, Operation
from gpumotif.compute.native import ahead
from gpumotif.compute.native.threads import LETTERS_PER_THREAD, allowing
from gpumotif.model.errors import InputError
from gpumotif.model.wording import Note, first_line, log
from gpumotif.run.checkpoint import Ledger
from gpumotif.run.devices import forget_gpus
from gpumotif.run.dispenser import Dispenser, without
from gpumotif.run.job import Job
from gpumotif.run.progress import Forecast, Progress
from gpumotif.run.shards import Shard
from gpumotif.run.shared_gpu import is_gpu_failure
from gpumotif.run.workers import Batch, Failure, LocalWorker, Rows, Worker, work

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

BATCHES_PER_GPU = 4  # under way at once, so that others fill the card while one ends
_TICK = 0.1  # seconds between looks at the clock, the cluster and Ctrl-C
_SECONDS_TO_START_CUDA = 2.0  # an estimate: importing CuPy, making a context and the first check


@dataclass
class Runner:
    gpus: list[Backend] = field(default_factory=list)
    threads: int = 1
    note: Note = log.info
    show_progress: bool = False
    ledger: Ledger = field(default_factory=Ledger)
    shard: Shard | None = None
    remote: Callable[[Job], Sequence[Worker]] | None = None  # Dask's workers, as many as there are

    _reserve: Callable[[], list[Backend]] | None = None
    _reserve_time: float = 0.0
    _retired: set[str] = field(default_factory=set)

    def hold_in_reserve(self, open_gpus: Callable[[], list[Backend]]) -> None:
        """Start on the CPU, and take up the GPUs once the run has lasted as long as starting them does."""
        self._reserve, self._reserve_time = open_gpus, time.monotonic() + _SECONDS_TO_START_CUDA

    def _take_up_reserve(self) -> bool:
        if self._reserve is None or time.monotonic() < self._reserve_time:
            return False
        open_gpus, self._reserve = self._reserve, None
        self.gpus = open_gpus()
        return bool(self.gpus)

    @property
    def backend(self) -> Backend:
        """For one operation at a time. On the CPU, a large one uses all the threads."""
        self._take_up_reserve()
        return self.gpus[0] if self.gpus else CpuBackend(self.threads)

    @property
    def following(self) -> Backend:
        """For long work on one thread: at each call, whichever `backend` is then."""
        return _Following(self)

    @property
    def lanes(self) -> int:
        """How many items `map` works on at once."""
        return max(len(self.gpus), self.threads)

    def portions(self, count: int, letters: int = 0) -> list[np.ndarray]:
        """Numbers dealt out for work that a backend does whole: a GPU likes all of its own at once.

        So does the CPU, if the operation itself shares so many `letters` out among all the threads.
        """
        self._take_up_reserve()
        is_divisible = letters >= self.threads * LETTERS_PER_THREAD
        ways = min(len(self.gpus) or (1 if is_divisible else self.threads), count)
        return [np.arange(first, count, ways) for first in range(ways)]

    def compiling_ahead(self, *operations: str) -> AbstractContextManager[None]:
        """For operations that the CPU will need later, if there is a thread to spare."""
        return ahead.expecting(*operations if self.threads > 1 and not self.gpus else ())

    def host_threads(self) -> AbstractContextManager[None]:
        """Lets the work between operations use all the threads too; see `compute/native/threads.py`."""
        return allowing(self.threads)

    def despite_gpus(self, task: Callable[[], Outcome]) -> Outcome:
        """Do a task that can be repeated, on the CPU after all if a GPU fails in it."""
        try:
            return task()
        except Exception as error:
            if not self.gpus or not is_gpu_failure(error):
                raise
            self.gpus.clear()
            forget_gpus()
            self.note(f"a GPU failed ({first_line(error)}); its work goes to the CPU")
        return task()

    def map(
        self, function: Callable[[Backend, Item], Outcome], items: Sequence[Item], label: str = ""
    ) -> list[Outcome]:
        """Apply a function to short, independent items on every device or thread."""
        return self.despite_gpus(lambda: self._map(function, items, label))

    def _map(
        self, function: Callable[[Backend, Item], Outcome], items: Sequence[Item], label: str
    ) -> list[Outcome]:
        backends = [self.backend] if len(items) == 1 else self._backends()
        if min(len(backends), len(items)) == 1 and not (label and self.show_progress):
            return [function(backends[0], item) for item in items]
        idle: queue.SimpleQueue[Backend] = queue.SimpleQueue()
        for backend in backends:
            idle.put(backend)

        def apply(item: Item) -> Outcome:
            backend = idle.get()
            try:
                return function(backend, item)
            finally:
                idle.put(backend)

        pool = ThreadPoolExecutor(len(backends))
        try:
            with Progress(label, len(items), self.show_progress and bool(label)) as progress:
                futures = [pool.submit(apply, item) for item in items]
                for future in futures:
                    while not future.done():
                        wait([future], _TICK)
                        progress.advance(0)
                    future.result()
                    progress.advance(1)
                return [future.result() for future in futures]
        finally:
            # After a GPU's failure the items are done again, so none may still be under way.
            pool.shutdown(wait=bool(self.gpus), cancel_futures=True)

    def search(self, job: Job) -> np.ndarray:
        """The distinct rows of all the job's units, or of this shard's, in ascending order."""
        wanted = self.shard.units_of(job) if self.shard else [range(job.units)]
        found, done = Rows(job.columns), []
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

    def _supervise(self, job: Job, dispenser: Dispenser, found: Rows, progress: Progress) -> None:
        reports: queue.SimpleQueue[Batch | Failure] = queue.SimpleQueue()
        crew: list[Worker] = []

        def hire(workers: Sequence[Worker]) -> None:
            for worker in workers:
                crew.append(worker)
                arguments = worker, job, dispenser, lambda: max(len(crew), 1), reports.put
                threading.Thread(target=work, args=arguments, daemon=True).start()

        left, forecast, next_count = dispenser.left, Forecast(), 0.0
        while left:
            if self.remote and progress.elapsed >= next_count:
                hire(self.remote(job)[len(crew) :])
                next_count = progress.elapsed + 1
            elif not crew and not self.remote:
                hire(
                    [
                        LocalWorker(it)
                        for it in max(self._backends(), self.gpus * BATCHES_PER_GPU, key=len)
                    ]
                )
            elif not self.remote and self._take_up_reserve():
                hire([LocalWorker(gpu) for gpu in self.gpus * BATCHES_PER_GPU])
            try:
                report = reports.get(timeout=_TICK)
            except queue.Empty:
                progress.advance(0)
                continue
            if isinstance(report, Failure):
                self._retire(report)
                crew.remove(report.worker)
                continue
            if report.note:
                self.note(report.note)
            self.ledger.record(job.name, report)
            found.add(report.rows)
            left -= len(report.units)
            progress.advance(len(report.units))
            forecast.add(report.seconds, len(report.units), left, len(crew))

    def _backends(self) -> list[Backend]:
        """One for each thread. The threads share the GPUs."""
        self._take_up_reserve()
        devices = self.gpus or [CPU]
        return [devices[lane % len(devices)] for lane in range(self.lanes)]

    def _retire(self, failure: Failure) -> None:
        """A GPU's units go to the others, or to the CPU. Any other failure ends the run."""
        if failure.worker.name in self._retired:  # another thread on the same GPU
            return
        gpu = next((gpu for gpu in self.gpus if gpu.name == failure.worker.name), None)
        if gpu is None or isinstance(failure.error, InputError):
            raise failure.error
        self.gpus.remove(gpu)
        self._retired.add(gpu.name)
        forget_gpus()
        heir = "the other GPUs" if self.gpus else "the CPU"
        self.note(f"{gpu.name} failed ({first_line(failure.error)}); its work goes to {heir}")


class _Following:
    name, parallel_units = "any", 1

    def __init__(self, runner: Runner) -> None:
        self._runner = runner

    def perform(self, operation: Operation[..., Any], *inputs: Any) -> Any:
        return self._runner.backend.perform(operation, *inputs)
