"""A backend that chooses, for each call of an operation, the devices that will share it.

A call that no GPU would shorten stays on the calling thread, and costs no hand-over.
"""

import time
from typing import Any

from gpumotif.compute.backend import Backend, CpuBackend, Division, Operation
from gpumotif.run.cards import Card, Cards
from gpumotif.run.dispenser import Taker
from gpumotif.run.pace import Pace, WorkDone
from gpumotif.run.shared_call import SharedCall

_LEAST_GAIN = 0.0005  # seconds: several times what it takes to wake a thread and hear from it
_MOST_CPU_LATENCY = 0.0005
_LONG_TASK = 1.0  # seconds, after which a card is not counted on to be free soon


class Team:
    name = "team"
    parallel_units = 1

    def __init__(self, cards: Cards, threads: int, work_done: WorkDone) -> None:
        """Any thread may call it, and each call may use so many `threads`."""
        self._cards = cards
        self._cpu = CpuBackend(threads)
        self._work_done = work_done
        self._paces: dict[tuple[str, str], Pace] = {}  # by device and operation

    @property
    def devices(self) -> int:
        return len(self._cards.working) + (not self._cards.are_alone)

    def perform(self, operation: Operation[..., Any], *inputs: Any) -> Any:
        self._cards.start_if_worthwhile()
        division = operation.divide(*inputs)
        cards = self._cards.working
        if cards and not self._cards.are_beside_cpu:
            cards = tuple(it for it in cards if it.seconds_in_this_task < _LONG_TASK) or cards
            if len(cards) == 1 or not (division.units and division.work):
                return self._alone(cards[0].gpu, operation, inputs, division)
            takers = {card: self._taker(card.name, operation, division) for card in cards}
            call = SharedCall(operation, division, self._cards, takers)
        else:
            cpu = self._taker("cpu", operation, division)
            takers = self._helpers(cpu, operation, division)
            if not takers:
                return self._alone(self._cpu, operation, inputs, division)
            call = SharedCall(operation, division, self._cards, takers, (self._cpu, cpu))

        if not call.run():
            return self.perform(operation, *inputs)  # now without the GPUs that failed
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
            if backend is self._cpu or not self._cards.are_to_blame(error):
                raise
            self._cards.retire(backend.name, error)
            return self.perform(operation, *inputs)
        seconds = time.perf_counter() - started
        self._pace(backend.name, operation).add(division.work, seconds)
        self._credit(operation, backend.name, division.work, seconds)
        return answer

    def _credit(
        self, operation: Operation[..., Any], device: str, work: int, seconds: float
    ) -> None:
        threads = self._cpu.threads if device == "cpu" else 1
        self._work_done.add(operation.name, device, work, seconds * threads)

    def _pace(self, device: str, operation: Operation[..., Any]) -> Pace:
        """The CPU may have had only long calls so far, and no trial would show how short one can be."""
        new = Pace(_MOST_CPU_LATENCY) if device == "cpu" else Pace()
        return self._paces.setdefault((device, operation.name), new)

    def _taker(self, device: str, operation: Operation[..., Any], division: Division) -> Taker:
        work_per_unit = max(division.work, 1) / max(division.units, 1)
        return Taker(device, self._pace(device, operation), work_per_unit)

    def _helpers(
        self, cpu: Taker, operation: Operation[..., Any], division: Division
    ) -> dict[Card, Taker]:
        """The cards that would shorten it, and those that are due for a trial."""
        alone = cpu.seconds_for(division.units)
        helpers = {}
        is_worth_sharing = division.units and division.work and alone > 2 * _LEAST_GAIN
        for card in self._cards.working if is_worth_sharing else ():
            if card.seconds_in_this_task > alone:  # it is compiling, or stuck
                continue
            taker = self._taker(card.name, operation, division)
            if taker.rate and cpu.rate:
                together = max(division.units / (cpu.rate + taker.rate), taker.seconds_for(1))
                taker.is_doubted = alone - together < _LEAST_GAIN
            if not taker.is_doubted or taker.pace.deserves_another_trial():
                helpers[card] = taker
        return helpers
