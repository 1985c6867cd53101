"""A backend that divides each operation among the CPU and the GPUs, through a `Dispenser`.

The calling thread does the CPU's part, so an operation that no GPU would shorten costs no hand-over.
"""

import functools
import threading
import time
from collections import defaultdict
from typing import Any, NamedTuple

from gpumotif.compute.backend import Backend, CpuBackend, Division, Operation
from gpumotif.run.cards import Card, Cards
from gpumotif.run.dispenser import Claim, Dispenser, Taker
from gpumotif.run.pace import Pace, WorkDone
from gpumotif.run.shared_gpu import is_gpu_failure

_LEAST_GAIN = 0.0005  # seconds: several times what it takes to wake a thread and hear from it


class Team:
    name = "team"
    parallel_units = 1

    def __init__(self, cards: Cards, threads: int, work_done: WorkDone) -> None:
        """Any thread may call it, and each call may use so many `threads`."""
        self._cards = cards
        self._cpu = CpuBackend(threads)
        self._work_done = work_done
        self._paces: dict[tuple[str, str], Pace] = defaultdict(Pace)  # by device and operation

    @property
    def devices(self) -> int:
        return len(self._cards.working) + (not self._cards.replace_cpu)

    def perform(self, operation: Operation[..., Any], *inputs: Any) -> Any:
        self._cards.start_if_worthwhile()
        division = operation.divide(*inputs)
        cards = self._cards.working
        cpu = None
        if cards and not self._cards.are_beside_cpu:
            helpers = {card: self._taker(card.name, operation, division) for card in cards}
            if len(cards) == 1 or not division.work:
                return self._alone(cards[0].gpu, operation, inputs, division)
        else:
            cpu = self._taker("cpu", operation, division)
            helpers = self._helpers(cpu, operation, division)
            if not helpers:
                return self._alone(self._cpu, operation, inputs, division)

        call = _Call(operation, division, self._cards)
        if not call.run((self._cpu, cpu) if cpu else None, helpers):  # the GPUs failed
            return self.perform(operation, *inputs)
        parts = call.disjoint_parts()
        for claim, _, seconds in parts:
            work = division.work * len(claim.units) // division.units
            self._credit(operation, claim.taker.device, work, seconds)
        return division.join([part.answer for part in parts])

    def _alone(
        self, backend: Backend, operation: Operation[..., Any], inputs: Any, division: Division
    ) -> Any:
        started = time.perf_counter()
        try:
            answer = backend.perform(operation, *inputs)
        except Exception as error:
            if backend is self._cpu or not is_gpu_failure(error):
                raise
            self._cards.retire(backend.name, error)
            return self.perform(operation, *inputs)
        seconds = time.perf_counter() - started
        self._paces[backend.name, operation.name].add(division.work, seconds)
        self._credit(operation, backend.name, division.work, seconds)
        return answer

    def _credit(
        self, operation: Operation[..., Any], device: str, work: int, seconds: float
    ) -> None:
        threads = self._cpu.threads if device == "cpu" else 1
        self._work_done.add(operation.name, device, work, seconds * threads)

    def _taker(self, device: str, operation: Operation[..., Any], division: Division) -> Taker:
        work_per_unit = max(division.work, 1) / max(division.units, 1)
        return Taker(device, self._paces[device, operation.name], work_per_unit)

    def _helpers(
        self, cpu: Taker, operation: Operation[..., Any], division: Division
    ) -> dict[Card, Taker]:
        """The cards that would shorten it, and those that are due for a trial."""
        alone = cpu.seconds_for(division.units)
        helpers = {}
        for card in self._cards.working if division.work and alone > 2 * _LEAST_GAIN else ():
            if card.seconds_in_this_task > alone:  # it is compiling, or stuck
                continue
            taker = self._taker(card.name, operation, division)
            if taker.rate and cpu.rate:
                together = max(division.units / (cpu.rate + taker.rate), taker.seconds_for(1))
                taker.is_doubted = alone - together < _LEAST_GAIN
            if not taker.is_doubted or taker.pace.deserves_another_trial():
                helpers[card] = taker
        return helpers


class _Part(NamedTuple):
    claim: Claim
    answer: Any
    seconds: float


class _Call:
    """One operation, while it is under way."""

    def __init__(self, operation: Operation[..., Any], division: Division, cards: Cards) -> None:
        self._operation = operation
        self._division = division
        self._cards = cards
        self._dispenser = Dispenser([range(division.units)])
        self._parts: list[_Part] = []
        self._faults: list[Exception] = []  # of the code, not of a device
        self._helpers_left = threading.Semaphore(0)

    def run(self, cpu: tuple[Backend, Taker] | None, helpers: dict[Card, Taker]) -> bool:
        """Returns whether all of it was done."""
        dispenser = self._dispenser
        for taker in [*helpers.values(), *([cpu[1]] if cpu else [])]:
            dispenser.join(taker)
        try:
            for card, taker in helpers.items():
                card.submit(functools.partial(self._help, card, taker))
            if cpu:
                while claim := dispenser.take(cpu[1], self._division.units):
                    self._do(cpu[0], claim)
            else:
                for _ in helpers:
                    while not (self._helpers_left.acquire(timeout=0.1) or dispenser.is_closed):
                        pass
        finally:
            dispenser.close()
        if self._faults:
            raise self._faults[0]
        return not dispenser.left

    def disjoint_parts(self) -> list[_Part]:
        """In order. Where a claim and parts of it were both finished, the whole counts."""
        kept: list[_Part] = []
        for part in sorted(
            self._parts, key=lambda it: (it.claim.units.start, -len(it.claim.units))
        ):
            if not kept or part.claim.units.start >= kept[-1].claim.units.stop:
                kept.append(part)
        return kept

    def _help(self, card: Card, taker: Taker) -> None:
        dispenser = self._dispenser
        fitting = self._division.units  # in the card's memory
        while claim := dispenser.take(taker, fitting, may_wait=False):
            try:
                self._do(card.gpu, claim)
            except Exception as error:
                dispenser.give_back(claim)
                if isinstance(error, MemoryError) and len(claim.units) > 1:
                    fitting = len(claim.units) // 2
                    continue
                if is_gpu_failure(error):
                    self._cards.retire(card.name, error)
                else:
                    self._faults.append(error)
                break
            taker.is_doubted = False
        dispenser.leave(taker)
        self._helpers_left.release()

    def _do(self, backend: Backend, claim: Claim) -> None:
        answer = backend.perform(self._operation, *self._division.part(claim.units))
        seconds = time.perf_counter() - claim.started
        claim.taker.pace.add(claim.taker.work_per_unit * len(claim.units), seconds)
        self._parts.append(_Part(claim, answer, seconds))
        self._dispenser.finish(claim)
