"""How fast each device has proved to be in this run, and how much of the work it has done."""

import math
import threading
import time
from collections import Counter, defaultdict, deque

_BATCHES_REMEMBERED = 3
_LATENCIES_IN_A_BATCH = 10  # for its time to say more of the rate than of the latency


class Pace:
    """One worker's speed at one kind of work, from its best recent batch.

    A batch is often slowed by something that will not recur, such as compiling, and is never sped up.
    A short one cannot lower the rate, or it would lead to ever shorter ones.
    """

    def __init__(self, most_latency: float = math.inf) -> None:
        self.rate = 0.0  # work in a second; 0 until it is known
        # Of its latest batches, which are warm-ups only until there is another.
        self.mean_rate = 0.0
        self.latency = most_latency  # the seconds of the shortest batch
        self._recent: deque[tuple[float, float]] = deque(maxlen=_BATCHES_REMEMBERED)  # rate, work
        # Each batch's work and seconds.
        self._latest: deque[tuple[float, float]] = deque(maxlen=_BATCHES_REMEMBERED)
        self._warm_since = math.inf
        self._times_passed_over = 0
        self._lock = threading.Lock()

    def add(self, work: float, seconds: float) -> None:
        """Of a batch that has just ended. Those that began before the first had ended are a warm-up."""
        with self._lock:
            self._add(work, seconds)

    def _add(self, work: float, seconds: float) -> None:
        now = time.perf_counter()
        self._warm_since = min(self._warm_since, now)
        is_warm_up = now - seconds < self._warm_since
        if not is_warm_up and not self.rate:
            self._latest.clear()
        self._latest.append((work, seconds))
        latest_work, latest_seconds = map(sum, zip(*self._latest, strict=True))
        self.mean_rate = latest_work / max(latest_seconds, 1e-9)
        if is_warm_up:
            return
        self.latency = min(self.latency, seconds)
        rate = work / max(seconds, 1e-9)
        best_rate, best_work = max(self._recent, default=(0, 0))
        is_mostly_set_up = seconds < _LATENCIES_IN_A_BATCH * self.latency and 2 * work < best_work
        if rate > best_rate or not is_mostly_set_up:
            self._recent.append((rate, work))
            self.rate = max(self._recent)[0]

    def seconds_for(self, work: float) -> float:
        return max(work / self.rate, self.latency) if self.rate else math.inf

    def deserves_another_trial(self) -> bool:
        """Ask each time that the worker seems too slow. It is yes the 1st, 2nd, 4th, 8th time and so on."""
        self._times_passed_over += 1
        return self._times_passed_over.bit_count() == 1


class WorkDone:
    """By kind of work, and by device."""

    def __init__(self) -> None:
        self._work: dict[str, Counter[str]] = defaultdict(Counter)
        self._seconds: dict[str, Counter[str]] = defaultdict(Counter)
        self._lock = threading.Lock()

    def add(self, kind: str, device: str, work: int, seconds: float) -> None:
        with self._lock:
            self._work[kind][device] += work
            self._seconds[kind][device] += round(1e9 * seconds)

    def shares(self) -> dict[str, float]:
        """They add up to 1. Each kind weighs the time that its slowest device would have needed for all of it."""
        credit: dict[str, float] = defaultdict(float)
        with self._lock:
            for kind, work in self._work.items():
                done = +work
                cost = max((self._seconds[kind][it] / done[it] for it in done), default=0)
                for device, amount in done.items():
                    credit[device] += amount * cost
        total = sum(credit.values())
        return {device: credit[device] / total for device in sorted(credit) if total}
