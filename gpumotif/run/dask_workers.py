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
from gpumotif.run.devices import shared_gpus
from gpumotif.run.job import Job
from gpumotif.run.shared_gpu import is_gpu_failure
from gpumotif.run.workers import Batch, LocalWorker

_BATCHES_PER_THREAD = 2  # one to run, and one waiting, which hides the round trip
_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_LOOKS = 0.2
_opening = threading.Lock()  # so that all the threads of a worker get the same GPU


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
