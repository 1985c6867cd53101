"""One call of an operation, on several devices. Each has a thread, so the caller need not wait for a slow one."""

import functools
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from gpumotif.compute.backend import Backend, Division, Operation
from gpumotif.run.background import in_background
from gpumotif.run.cards import Card
from gpumotif.run.dispenser import Claim, Dispenser, Taker
from gpumotif.run.shared_gpu import is_gpu_failure

_TICK = 0.1  # seconds between looks at Ctrl-C


class Part(NamedTuple):
    claim: Claim
    answer: Any
    seconds: float


class SharedCall:
    def __init__(
        self,
        operation: Operation[..., Any],
        division: Division,
        retire: Callable[[str, Exception], None],
    ) -> None:
        self._operation = operation
        self._division = division
        self._retire = retire
        self._dispenser = Dispenser([range(division.units)])
        self._parts: list[Part] = []
        self._faults: list[Exception] = []  # of the code or the input, not of a GPU
        self._is_over = threading.Event()

    def run(self, cpu: tuple[Backend, Taker] | None, cards: dict[Card, Taker]) -> bool:
        """Returns whether all of it was done, which it is unless there are only GPUs and they fail."""
        for taker in [*cards.values(), *([cpu[1]] if cpu else [])]:
            self._dispenser.join(taker)
        try:
            for card, taker in cards.items():
                card.submit(functools.partial(self._work_on_gpu, card.gpu, taker))
            if cpu:
                in_background(self._work_on_cpu, *cpu)
            while not self._is_over.wait(_TICK):
                pass
        finally:
            self._dispenser.close()
        if self._faults:
            raise self._faults[0]
        return not self._dispenser.left

    def disjoint_parts(self) -> list[Part]:
        """In order. Where a claim and parts of it were both finished, the whole counts."""
        kept: list[Part] = []
        for part in sorted(
            self._parts, key=lambda it: (it.claim.units.start, -len(it.claim.units))
        ):
            if not kept or part.claim.units.start >= kept[-1].claim.units.stop:
                kept.append(part)
        return kept

    def _work_on_cpu(self, cpu: Backend, taker: Taker) -> None:
        """It stays to the end, in case a GPU is late."""
        try:
            while claim := self._dispenser.take(taker, self._division.units):
                self._do(cpu, claim)
        except Exception as error:
            self._fail(error)

    def _work_on_gpu(self, gpu: Backend, taker: Taker) -> None:
        """It leaves as soon as it is of no use, since other calls may be waiting for it."""
        dispenser = self._dispenser
        fitting = self._division.units  # in its memory
        while claim := dispenser.take(taker, fitting, may_wait=False):
            try:
                self._do(gpu, claim)
                taker.is_doubted = False
            except Exception as error:
                dispenser.give_back(claim)
                if isinstance(error, MemoryError) and len(claim.units) > 1:
                    fitting = len(claim.units) // 2
                    continue
                if is_gpu_failure(error):
                    self._retire(gpu.name, error)
                else:
                    self._fail(error)
                break
        if not dispenser.leave(taker):
            self._is_over.set()

    def _do(self, backend: Backend, claim: Claim) -> None:
        answer = backend.perform(self._operation, *self._division.part(claim.units))
        seconds = time.perf_counter() - claim.started
        claim.taker.pace.add(claim.taker.work_per_unit * len(claim.units), seconds)
        self._parts.append(Part(claim, answer, seconds))
        self._dispenser.finish(claim)
        if self._dispenser.is_closed:
            self._is_over.set()

    def _fail(self, error: Exception) -> None:
        self._faults.append(error)
        self._is_over.set()
