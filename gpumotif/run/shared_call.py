"""One call of an operation, on several devices. Each has a thread, so the caller need not wait for a slow one."""

import functools
import queue
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from gpumotif.compute.backend import Backend, Division, Operation
from gpumotif.run.background import in_background
from gpumotif.run.cards import Card, Cards
from gpumotif.run.dispenser import Claim, Dispenser, Taker

_TICK = 0.1  # seconds between looks at Ctrl-C and at the late


class Part(NamedTuple):
    claim: Claim
    answer: Any
    seconds: float


class SharedCall:
    def __init__(
        self,
        operation: Operation[..., Any],
        division: Division,
        cards: Cards,
        takers: dict[Card, Taker],
        cpu: tuple[Backend, Taker] | None = None,
    ) -> None:
        self._operation = operation
        self._division = division
        self._cards = cards
        self._takers = takers
        self._cpu = cpu
        self._dispenser = Dispenser([range(division.units)])
        self._idle: queue.SimpleQueue[Card] = queue.SimpleQueue()  # those that have left unharmed
        self._parts: list[Part] = []
        self._faults: list[Exception] = []  # of the code or the input, not of a GPU
        self._is_over = threading.Event()

    def run(self) -> bool:
        """Returns whether all of it was done, which it is unless there are only GPUs and they fail."""
        if self._cpu:
            self._dispenser.join(self._cpu[1])
        try:
            self._invite(list(self._takers))
            if self._cpu:
                in_background(self._reporting_faults, self._work_on_cpu, *self._cpu)
            while not self._is_over.wait(_TICK):  # by now another device may be late
                self._invite([self._idle.get() for _ in range(self._idle.qsize())])
        finally:
            self._dispenser.close()
        if self._faults:
            raise self._faults[0]
        return not self._dispenser.left

    def disjoint_parts(self) -> list[Part]:
        """In order. Two claims overlap only if one was dealt again and holds the other, so the larger counts."""
        kept: list[Part] = []
        for part in sorted(
            self._parts, key=lambda it: (it.claim.units.start, -len(it.claim.units))
        ):
            if not kept or part.claim.units.start >= kept[-1].claim.units.stop:
                kept.append(part)
        return kept

    def _invite(self, cards: list[Card]) -> None:
        for card in cards:
            self._dispenser.join(self._takers[card])
        for card in cards:
            card.submit(functools.partial(self._reporting_faults, self._work_on_gpu, card))

    def _reporting_faults(self, work: Callable[..., None], *arguments: Any) -> None:
        try:
            work(*arguments)
        except Exception as error:
            self._faults.append(error)
            self._is_over.set()

    def _work_on_cpu(self, cpu: Backend, taker: Taker) -> None:
        """It stays to the end, in case a GPU is late."""
        while claim := self._dispenser.take(taker, self._division.units):
            self._do(cpu, claim)

    def _work_on_gpu(self, card: Card) -> None:
        """It leaves as soon as it is of no use, since other calls may be waiting for it."""
        dispenser = self._dispenser
        taker = self._takers[card]
        fitting = self._division.units  # in its memory
        while claim := dispenser.take(taker, fitting, may_wait=False):
            try:
                self._do(card.gpu, claim)
                taker.is_doubted = False
            except Exception as error:
                dispenser.give_back(claim)
                if isinstance(error, MemoryError) and len(claim.units) > 1:
                    fitting = len(claim.units) // 2
                    continue
                if not self._cards.are_to_blame(error):
                    raise
                self._cards.retire(card.name, error)
                break
        if not dispenser.leave(taker):
            self._is_over.set()
        elif card in self._cards.working:
            self._idle.put(card)

    def _do(self, backend: Backend, claim: Claim) -> None:
        answer = backend.perform(self._operation, *self._division.part(claim.units))
        seconds = time.perf_counter() - claim.started
        claim.taker.pace.add(claim.taker.work_per_unit * len(claim.units), seconds)
        self._parts.append(Part(claim, answer, seconds))
        self._dispenser.finish(claim)
        if self._dispenser.is_closed:
            self._is_over.set()
