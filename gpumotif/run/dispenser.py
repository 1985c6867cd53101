"""One queue of work units for all the CPU's threads and all the GPUs.

A worker takes units in proportion to the pace that it has proved, so that all finish together. Until it
has proved one it is on trial, and nobody counts on it. Near the end, units that another
device is late with are dealt out again, and whoever finishes first has done them. So no guess of a
device's speed is needed, and a slow one delays nothing.

The CPU waits while GPUs are far faster. Its threads would add less than they took from the GPUs' own,
which share the cores and the GIL with them.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from gpumotif.run.pace import Pace

_TRIAL_FRACTION = 1 / 16  # of the queue, for all the workers on trial together
_LATE = 2  # times as long as expected
_STALLED = 8  # likewise
_SHORTEST_STALL = 0.5  # seconds
_FAR_FASTER = 2  # times the rate of all the CPU's threads
_SHORTEST_HALF = 0.01  # seconds: a shorter batch would be mostly set-up
_SECONDS_BETWEEN_LOOKS = 0.001, 0.05  # the least and the most
_SECONDS_OF_REST = 0.02


@dataclass(eq=False)
class Taker:
    """A worker, as the queue sees it."""

    device: str
    pace: Pace


@dataclass(eq=False)
class Claim:
    taker: Taker
    units: range
    started: float
    expected: float  # seconds; infinite for a trial
    needed: list[range]  # of its units, those that nobody else has finished
    is_dealt_again: bool = False

    def seconds_left(self, now: float) -> float:
        """One that is overdue is taken to need as long again."""
        return abs(self.started + self.expected - now)


class Dispenser:
    def __init__(self, ranges: Iterable[range]) -> None:
        self._queue = deque(units for units in ranges if units)
        self._queued = self.left = sum(map(len, self._queue))  # `left` are not finished
        self._takers: list[Taker] = []
        self._claims: list[Claim] = []
        self._changed = threading.Condition()
        self._opened = time.perf_counter()
        self.is_closed = not self.left
        self.spare_cores = 0  # so many of the CPU's takers wait, for the threads that drive GPUs

    def join(self, taker: Taker) -> None:
        with self._changed:
            self._takers.append(taker)

    def leave(self, taker: Taker) -> None:
        with self._changed:
            self._takers.remove(taker)
            self._changed.notify_all()

    def seconds_queued(self) -> float | None:
        """A forecast that leaves out the units under way. None until every worker has ended a batch."""
        with self._changed:
            rates = [it.pace.mean_rate for it in self._takers]
            return self._queued / sum(rates) if rates and all(rates) else None

    def take(self, taker: Taker, most: int) -> Claim | None:
        """Wait until it is of use. Return None once the queue is closed."""
        with self._changed:
            came = now = time.perf_counter()
            while not self.is_closed:
                if taker.device == "cpu" and self._must_cpu_wait(now):
                    self._changed.wait(_SECONDS_OF_REST)
                    now = time.perf_counter()
                    continue
                self._deal_again(taker, now)
                if self._queue and (size := self._size_for(taker, now, now - came)):
                    return self._claim(taker, min(size, most), now)
                soonest, latest = _SECONDS_BETWEEN_LOOKS
                self._changed.wait(min(max((now - self._opened) / 50, soonest), latest))
                now = time.perf_counter()
            return None

    def finish(self, claim: Claim) -> int:
        """Returns how many of its units nobody had finished before."""
        with self._changed:
            self._claims.remove(claim)
            for other in self._claims:
                if claim.is_dealt_again or other.is_dealt_again:
                    other.needed = without(other.needed, [claim.units])
            if claim.is_dealt_again:
                in_order = sorted(self._queue, key=lambda units: units.start)
                self._queue = deque(without(in_order, [claim.units]))
                self._queued = sum(map(len, self._queue))
            fresh = sum(map(len, claim.needed))
            self.left -= fresh
            if not self.left:
                self.close()
            return fresh

    def give_back(self, claim: Claim) -> None:
        with self._changed:
            self._requeue(claim)
            self._claims.remove(claim)

    def close(self) -> None:
        with self._changed:
            self.is_closed = True
            self._changed.notify_all()

    def _claim(self, taker: Taker, size: int, now: float) -> Claim:
        first = self._queue.popleft()
        units = first[:size]
        if first[size:]:
            self._queue.appendleft(first[size:])
        self._queued -= len(units)
        claim = Claim(taker, units, now, taker.pace.seconds_for(len(units)), [units])
        self._claims.append(claim)
        return claim

    def _requeue(self, claim: Claim) -> None:
        if not claim.is_dealt_again:
            claim.is_dealt_again = True
            self._queue.extendleft(reversed(claim.needed))
            self._queued += sum(map(len, claim.needed))
            self._changed.notify_all()

    def _dependable(self) -> list[Taker]:
        late = {claim.taker for claim in self._claims if claim.is_dealt_again}
        return [taker for taker in self._takers if taker.pace.rate and taker not in late]

    def _size_for(self, taker: Taker, now: float, waited: float) -> int:
        is_cpu_out = self._is_cpu_outpaced(now)
        rivals = [it for it in self._takers if not (is_cpu_out and it.device == "cpu")]
        if taker.device.startswith("cuda") and all(it.device == taker.device for it in rivals):
            return self._queued  # a GPU's batches share the card, and so need no balancing
        if not taker.pace.rate:
            return self._size_of_a_trial(rivals)
        others = [it for it in self._dependable() if it is not taker and it in rivals]
        their_rate = sum(it.pace.rate for it in others)
        to_do = self._queued + self._units_under_way(now)

        # It takes nothing if the others would finish everything before it had done one unit, unless they fail to.
        if others:
            without_it = max(to_do / their_rate, min(it.pace.seconds_for(1) for it in others))
            if taker.pace.seconds_for(1) > without_it and waited <= _LATE * without_it:
                return 0

        seconds = self._length_of_a_batch(taker, to_do, their_rate + taker.pace.rate, now)
        size = max(round(seconds * taker.pace.rate), 1)
        too_few_for_a_batch = min(taker.pace.latency, seconds) * taker.pace.rate
        return self._queued if self._queued - size <= too_few_for_a_batch else size

    def _must_cpu_wait(self, now: float) -> bool:
        threads = sum(it.device == "cpu" for it in self._takers)
        busy = sum(it.taker.device == "cpu" for it in self._claims)
        return busy >= threads - self.spare_cores or self._is_cpu_outpaced(now)

    def _is_cpu_outpaced(self, now: float) -> bool:
        threads = [it for it in self._takers if it.device == "cpu"]
        # A warm-up may be mostly compiling.
        proved = [it.pace.mean_rate for it in threads if it.pace.rate]
        if not proved:
            return False
        cpu_rate = len(threads) * sum(proved) / len(proved)
        on_gpus = [it for it in self._takers if it.device != "cpu"]
        stalled = {claim.taker.device for claim in self._claims if self._has_stalled(claim, now)}
        gpu_rate = sum(it.pace.mean_rate for it in on_gpus if it.device not in stalled)
        return gpu_rate > _FAR_FASTER * cpu_rate

    def _has_stalled(self, claim: Claim, now: float) -> bool:
        """By the pace of its device's fastest worker, since its own may have none yet."""
        seconds = now - claim.started
        if seconds < _SHORTEST_STALL:
            return False
        rate = max(it.pace.mean_rate for it in self._takers if it.device == claim.taker.device)
        return seconds * rate > _STALLED * len(claim.units)

    def _units_under_way(self, now: float) -> float:
        """What is thought to be left of the claims that are counted on."""
        return sum(
            max(claim.started + claim.expected - now, 0) * claim.taker.pace.rate
            for claim in self._claims
            if claim.expected < math.inf and not claim.is_dealt_again
        )

    def _length_of_a_batch(self, taker: Taker, to_do: float, rate: float, now: float) -> float:
        """Half of the seconds until all is done, which leaves room to correct a wrong pace.

        One that has most of the summed `rate` takes that fraction instead: the others could correct little.
        """
        seconds = to_do / rate
        if seconds > 2 * max(taker.pace.latency, _SHORTEST_HALF):
            seconds *= max(taker.pace.rate / rate, 0.5)
        if any(not it.pace.rate for it in self._takers if it.device != taker.device):
            # One that is on trial may turn out far faster.
            a_while = (now - self._opened) / 4
            return min(seconds, max(a_while, _SHORTEST_HALF))
        return seconds

    def _size_of_a_trial(self, takers: list[Taker]) -> int:
        """GPUs that are alone take it all, since a small batch may take a GPU as long as a large one."""
        if any(it.device == "cpu" for it in takers):
            on_trial = sum(not it.pace.rate for it in takers)
            return math.ceil(self._queued * _TRIAL_FRACTION / max(on_trial, 1))
        idle = len(set(takers) - {claim.taker for claim in self._claims})
        return math.ceil(self._queued / max(idle, 1))

    def _deal_again(self, taker: Taker, now: float) -> None:
        """Near the end, requeue the claims that the other devices could finish before their holder."""
        if taker.device != "cpu" and any(it.taker.device == taker.device for it in self._claims):
            return  # it would only slow its GPU's other batches
        theirs = [
            claim
            for claim in self._claims
            if claim.taker.device != taker.device and not claim.is_dealt_again
        ]
        if (
            not taker.pace.rate
        ):  # it gets one in any case, or it might never have the chance to prove itself
            late = [] if self._queue else theirs[:1]
        else:
            late = [claim for claim in theirs if self._is_late(claim, taker, now)]
        # Not only once the queue is empty, or the batches would shrink towards an end that is not one.
        if self._queued <= sum(len(claim.units) for claim in late):
            for claim in late:
                self._requeue(claim)

    def _is_late(self, claim: Claim, taker: Taker, now: float) -> bool:
        units = self._queued + len(claim.units)
        if taker.device != "cpu":  # it is slow to take up a batch, so the gain must be clear
            return claim.seconds_left(now) >= _LATE * taker.pace.seconds_for(units)
        is_far_overdue = now - claim.started > _LATE**2 * claim.expected
        their_rate = sum(it.pace.rate for it in self._takers if it.device != claim.taker.device)
        by_them = max(units / their_rate, taker.pace.seconds_for(1))
        return is_far_overdue or claim.seconds_left(now) >= by_them


def without(wanted: Iterable[range], done: Iterable[range]) -> list[range]:
    """The parts of some ascending ranges that none of the others cover."""
    left, holes = [], deque(sorted(done, key=lambda units: units.start))
    for units in wanted:
        start = units.start
        while holes and holes[0].start < units.stop:
            left.append(range(start, holes[0].start))
            start = max(start, holes[0].stop)
            if holes[0].stop > units.stop:
                break
            holes.popleft()
        left.append(range(start, units.stop))
    return [units for units in left if units]
