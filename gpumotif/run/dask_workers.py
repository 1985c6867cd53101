"""Workers on a Dask cluster. Dask itself runs a lost worker's batches again elsewhere."""

import contextlib
import functools
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gpumotif.compute.backend import CPU, Backend
from gpumotif.model.errors import DeviceError, InputError
from gpumotif.model.wording import first_line, log, shown
from gpumotif.run.devices import choose_gpus
from gpumotif.run.job import Job
from gpumotif.run.workers import Batch, LocalWorker

_BATCHES_PER_THREAD = 2  # one to run, and one waiting, which hides the round trip
_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_LOOKS = 0.2


class DaskWorkers(contextlib.ExitStack):
    def __init__(self, scheduler: Any, device: str) -> None:
        """`scheduler` is an address, or a `Client`, which stays open."""
        super().__init__()
        try:
            from distributed import Client
        except ImportError:
            raise DeviceError("a scheduler needs Dask; install gpumotif's dask extra") from None
        if not isinstance(scheduler, str | Client):
            raise InputError(
                f"the scheduler must be an address or a Dask Client, not {type(scheduler).__name__}"
            )
        try:
            is_address = isinstance(scheduler, str)
            client: Any = (
                self.enter_context(
                    Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
                )
                if is_address
                else scheduler
            )
        except (OSError, ValueError) as error:
            raise DeviceError(
                f"cannot reach the scheduler {shown(scheduler)} ({first_line(error)}); "
                "check its address"
            ) from None
        self._client, self._device = client, device
        self._sent: dict[str, Any] = {}
        if not self._client.nthreads():
            log.info("waiting for the cluster's first worker")

    def workers(self, job: Job) -> list["RemoteWorker"]:
        """As many as keep the cluster busy at its present size."""
        if job.name not in self._sent:
            # As a task, not scattered data, so that the scheduler can replace it if its holders die.
            self._sent = {job.name: self._client.submit(_identity, _Parcel(job), pure=False)}
        threads = sum(self._client.nthreads().values())
        return [
            RemoteWorker(self._client, self._sent[job.name], self._device)
            for _ in range(_BATCHES_PER_THREAD * threads)
        ]


@dataclass(frozen=True, eq=False)
class RemoteWorker:
    client: Any
    parcel: Any  # a future
    device: str
    name = "cluster"
    seconds_per_batch = 1.0
    smallest_batch = 1

    def run(self, job: Job, units: range, is_cancelled: Callable[[], bool]) -> Batch:
        future = self.client.submit(
            _run_batch, self.parcel, units.start, units.stop, self.device, pure=False
        )
        is_done = threading.Event()
        future.add_done_callback(lambda _: is_done.set())
        while not is_cancelled():
            if is_done.wait(_SECONDS_BETWEEN_LOOKS):
                batch: Batch = future.result()
                return batch
        future.cancel()
        raise DeviceError("the run was stopped")


class _Parcel:
    """Keeps Dask from looking inside a job."""

    def __init__(self, job: Job) -> None:
        self.job = job


def _identity(parcel: _Parcel) -> _Parcel:
    return parcel


@functools.cache
def _backend(device: str) -> Backend:
    """The worker's own: its first GPU, as dask-cuda shows each worker a different one first."""
    try:
        return next(iter(choose_gpus("cpu" if device == "cpu" else "cuda:0", log.info)), CPU)
    except DeviceError:
        if device != "auto":
            raise
        return CPU


def _run_batch(parcel: _Parcel, start: int, stop: int, device: str) -> Batch:
    return LocalWorker(_backend(device)).run(parcel.job, range(start, stop), lambda: False)
