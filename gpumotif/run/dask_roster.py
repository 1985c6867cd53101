"""Which of a cluster's workers get work: those that answer, and have the same code as this machine."""

import threading
import time
from typing import Any

from gpumotif.model.errors import DeviceError
from gpumotif.model.wording import duration, log
from gpumotif.run.dask_scheduler import PROBE, Scheduler, fault_in_code

_SECONDS_OF_SILENCE = 20  # a sound worker reports to its scheduler every few seconds
_SECONDS_FOR_A_PROBE = 2  # after which the run goes on, and takes the answer when it comes
_SECONDS_BETWEEN_REMINDERS = 300


class Roster:
    def __init__(self, scheduler: Scheduler) -> None:
        self.usable: dict[str, int] = {}  # each one's threads, by its address
        self._scheduler = scheduler
        self._faults: dict[str, str] = {}  # of those that have answered; "" for none
        self._probes: dict[str, threading.Thread] = {}
        self._named: set[str] = set()  # in a warning
        self._idle_since: float | None = None
        self._next_reminder = 0.0

    def refresh(self) -> None:
        client = self._scheduler.client
        states = self._scheduler.ask(client.run_on_scheduler, _worker_states)
        silent = {it for it, (_, silence) in states.items() if silence > _SECONDS_OF_SILENCE}
        self._probe(states.keys() - silent - self._faults.keys())
        faults = self._faults.copy()
        faulty = {it: fault for it, fault in faults.items() if fault and it in states}
        if faulty and all(faults.values()) and len(faulty) == len(states):
            address, fault = faulty.popitem()
            raise DeviceError(
                f"the worker {address} {fault}; install gpumotif on every worker as it is here"
            )
        left_out = dict.fromkeys(silent, "does not answer") | faulty
        for address in sorted(left_out.keys() - self._named):
            self._named.add(address)
            log.warning(f"the worker {address} {left_out[address]}, so it gets no work")
        self.usable = {
            address: threads
            for address, (threads, _) in states.items()
            if address in faults and address not in left_out
        }
        self._remind_if_idle(has_candidates=len(left_out) < len(states))

    def _probe(self, addresses: set[str]) -> None:
        """Each in its own thread, since a worker that has frozen never answers."""
        new = [it for it in addresses if it not in self._probes or not self._probes[it].is_alive()]
        for address in new:
            self._probes[address] = threading.Thread(target=self._ask, args=[address], daemon=True)
            self._probes[address].start()
        deadline = time.monotonic() + _SECONDS_FOR_A_PROBE
        for address in new:
            self._probes[address].join(max(deadline - time.monotonic(), 0))

    def _ask(self, address: str) -> None:
        try:
            answer = self._scheduler.client.run(*PROBE, workers=[address], on_error="return")[
                address
            ]
        except Exception:  # it has gone, or is asked again
            return
        if not isinstance(answer, OSError):
            self._faults[address] = fault_in_code(answer)

    def _remind_if_idle(self, has_candidates: bool) -> None:
        """A queue may start workers hours later, so the run waits for them."""
        now = time.monotonic()
        if has_candidates:
            self._idle_since = None
            return
        if self._idle_since is None:
            self._idle_since = self._next_reminder = now
        if now >= self._next_reminder:
            self._next_reminder = now + _SECONDS_BETWEEN_REMINDERS
            so_far = f", {duration(now - self._idle_since)} so far" * (now > self._idle_since)
            log.warning(f"the cluster has no worker; waiting for one{so_far} (Ctrl-C stops)")


def _worker_states(dask_scheduler: Any) -> dict[str, tuple[int, float]]:
    """Return each worker's threads, and the seconds since it last reported, by the scheduler's clock."""
    workers = dask_scheduler.workers
    return {address: (it.nthreads, time.time() - it.last_seen) for address, it in workers.items()}
