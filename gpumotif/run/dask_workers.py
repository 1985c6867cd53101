"""Batches on a Dask cluster. Each goes to one usable worker, and to another if that is lost."""

import contextlib
import functools
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from typing import Any, NamedTuple

from gpumotif.compute.backend import CPU, Backend
from gpumotif.model.errors import DeviceError
from gpumotif.model.wording import first_line, log
from gpumotif.run.dask_roster import Roster
from gpumotif.run.dask_scheduler import Scheduler
from gpumotif.run.devices import shared_gpus
from gpumotif.run.job import Job
from gpumotif.run.shared_gpu import is_gpu_failure
from gpumotif.run.workers import Batch, LocalWorker

_BATCHES_PER_THREAD = 2  # one to run, and one waiting, which hides the round trip
_SECONDS_BETWEEN_LOOKS = 0.2
_MOST_LOST_WORKERS = 3  # on one batch, after which the batch is taken for the cause
_opening = threading.Lock()  # so that all the threads of a worker get the same GPU


class _SentJob(NamedTuple):
    name: str
    holder: str  # the worker that the others fetch it from
    parcel: Any  # a future


class DaskWorkers(contextlib.ExitStack):
    """A `Worker` that many threads share."""

    name = "cluster"
    seconds_per_batch = 1.0
    smallest_batch = 1

    def __init__(self, scheduler: Any, device: str, has_checkpoint: bool) -> None:
        """`scheduler` is an address, or a `Client`, which stays open."""
        super().__init__()
        self._device = device
        self._scheduler = self.enter_context(Scheduler(scheduler, has_checkpoint))
        self._roster = Roster(self._scheduler)
        self._sent: _SentJob | None = None
        self._under_way: Counter[str] = Counter()  # batches, by worker
        self._lock = threading.Lock()

    def workers(self) -> list["DaskWorkers"]:
        """As many as keep the cluster busy at its present size. It is asked about once a second."""
        self._roster.refresh()
        return [self] * _BATCHES_PER_THREAD * sum(self._roster.usable.values())

    def run(self, job: Job, units: range, is_cancelled: Callable[[], bool]) -> Batch:
        lost_workers = 0
        while not is_cancelled():
            if not (usable := self._roster.usable):
                time.sleep(_SECONDS_BETWEEN_LOOKS)
                continue
            with self._least_busy(usable) as worker:
                if batch := self._attempt(worker, self._send(job, worker), units, is_cancelled):
                    return batch
            lost_workers += worker not in self._roster.usable
            if lost_workers > _MOST_LOST_WORKERS:
                raise self._deaths()
        raise DeviceError("the run was stopped")

    @contextlib.contextmanager
    def _least_busy(self, usable: dict[str, int]) -> Iterator[str]:
        with self._lock:
            worker = min(usable, key=lambda it: self._under_way[it] / usable[it])
            self._under_way[worker] += 1
        try:
            yield worker
        finally:
            with self._lock:
                self._under_way[worker] -= 1

    def _send(self, job: Job, worker: str) -> _SentJob:
        """Once for each job, unless its holder is lost."""
        with self._lock:
            sent = self._sent
            if not sent or sent.name != job.name or sent.holder not in self._roster.usable:
                parcel = self._scheduler.submit(worker, _identity, _Parcel(job))
                sent = self._sent = _SentJob(job.name, worker, parcel)
            return sent

    def _attempt(
        self, worker: str, sent: _SentJob, units: range, is_cancelled: Callable[[], bool]
    ) -> Batch | None:
        """Return None if the batch is cancelled, or its worker or the job's holder is lost."""
        future = self._scheduler.submit(
            worker, _run_batch, sent.parcel, units.start, units.stop, self._device
        )
        # On a thread, since fetching the batch waits for ever for a worker that has just been lost.
        fetched: Future[Batch] = Future()
        threading.Thread(target=self._fetch, args=(future, fetched), daemon=True).start()
        while not is_cancelled() and {worker, sent.holder} <= self._roster.usable.keys():
            if wait([fetched], _SECONDS_BETWEEN_LOOKS).done:
                return fetched.result()
        with contextlib.suppress(Exception):  # the scheduler may be lost
            future.cancel()
        return None

    def _fetch(self, future: Any, fetched: Future[Batch]) -> None:
        from distributed import KilledWorker

        try:
            fetched.set_result(future.result())
        except KilledWorker:  # it was restarted at the same address each time
            fetched.set_exception(self._deaths())
        except (Exception, CancelledError) as error:
            is_the_tasks_own = future.status == "error"
            fetched.set_exception(error if is_the_tasks_own else self._scheduler.lost())

    def _deaths(self) -> DeviceError:
        return DeviceError(
            "one worker after another died on the same batch; their logs say why, often memory; "
            f"{self._scheduler.how_to_go_on}"
        )


class _Parcel:
    """Keeps Dask from looking inside a job."""

    def __init__(self, job: Job) -> None:
        self.job = job


def _identity(parcel: _Parcel) -> _Parcel:
    return parcel


@functools.cache
def _gpus(device: str) -> list[Backend]:
    """The worker's own. Unless one is named it takes its first, as dask-cuda shows each a different one first."""
    if device == "auto":
        return shared_gpus(device, log.info)[:1]
    return shared_gpus("cuda:0" if device == "cuda" else device, log.info)


def _run_batch(parcel: _Parcel, start: int, stop: int, device: str) -> Batch:
    def run(backend: Backend) -> Batch:
        return LocalWorker(backend).run(parcel.job, range(start, stop), lambda: False)

    with _opening:
        gpus = _gpus(device)
    for gpu in gpus[:1]:
        try:
            return run(gpu)
        except Exception as error:
            if not is_gpu_failure(error) or (isinstance(error, MemoryError) and stop - start > 1):
                raise  # the client makes a batch smaller when it does not fit
            gpus.clear()
            note = f"a worker's GPU failed ({first_line(error)}); its work goes to its CPU"
            return run(CPU)._replace(note=note)
    return run(CPU)
