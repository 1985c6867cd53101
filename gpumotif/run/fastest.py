"""A backend that gives each call of an operation, whole, to the device that should end it soonest.

No speed is guessed. A GPU proves its pace in trials, which repeat a call in the background while the CPU
answers it. So one that is slow, or still compiling, delays nothing.
"""

import contextlib
import math
import time
from collections import defaultdict
from typing import Any

from gpumotif.compute.backend import CpuBackend, Operation
from gpumotif.run.background import in_background
from gpumotif.run.cards import Card, Cards
from gpumotif.run.pace import Pace, WorkDone

_SHORTEST_TRIAL = 0.001  # seconds on the CPU: several times a launch and the copy of its answer
# The CPU may have had only long calls so far, and no trial would show how short one can be.
_MOST_CPU_LATENCY = 0.0005
# The CPU's pace may date from a slow start. It gets a call again once GPUs have worked for so many times its length.
_PATIENCE = 16


class FastestDevice:
    name = "fastest"
    parallel_units = 1

    def __init__(self, cards: Cards, threads: int, work_done: WorkDone) -> None:
        """Any thread may call it, and each call may use so many `threads`."""
        self._cards = cards
        self._cpu = CpuBackend(threads)
        self._work_done = work_done
        self._cpu_paces: dict[str, Pace] = defaultdict(lambda: Pace(_MOST_CPU_LATENCY))
        self._seconds_without_cpu: dict[str, float] = defaultdict(float)

    def perform(self, operation: Operation[..., Any], *inputs: Any) -> Any:
        self._cards.start_if_worthwhile()
        work = max(operation.work_of(*inputs), 1)
        while card := self._choice(operation, inputs, work):
            with contextlib.suppress(_RetiredError):
                answer, seconds = self._on_card(card, operation, inputs, work)
                self._work_done.add(operation.name, card.name, work, seconds)
                self._seconds_without_cpu[operation.name] += seconds
                return answer
        self._seconds_without_cpu[operation.name] = 0
        started = time.perf_counter()
        answer = self._cpu.perform(operation, *inputs)
        seconds = time.perf_counter() - started
        self._cpu_paces[operation.name].add(work, seconds)
        self._work_done.add(operation.name, "cpu", work, seconds * self._cpu.threads)
        return answer

    def _choice(self, operation: Operation[..., Any], inputs: Any, work: int) -> Card | None:
        """Return None for the CPU, and then start the trials that are due."""
        name = operation.name
        cards = self._cards.working
        if cards and not self._cards.are_beside_cpu:
            # Each gets a call before any is judged.
            return min(cards, key=lambda it: (it.seconds_to_end(name, work, 0), len(it.promised)))
        on_cpu = self._cpu_paces[name].seconds_for(work)
        free = [it for it in cards if not it.on_trial.locked()]
        best = min(free, key=lambda it: it.seconds_to_end(name, work), default=None)
        if best and best.seconds_to_end(name, work) < on_cpu < math.inf:
            return None if self._seconds_without_cpu[name] > _PATIENCE * on_cpu else best
        for card in free if on_cpu > _SHORTEST_TRIAL else ():
            pace = card.paces[name]
            is_due = not card.promised and (not pace.rate or pace.deserves_another_trial())
            if is_due and card.on_trial.acquire(blocking=False):
                in_background(self._trial, card, operation, inputs, work)
        return None

    def _trial(self, card: Card, operation: Operation[..., Any], inputs: Any, work: int) -> None:
        """The first call only warms the card up. Bad input is for the CPU's call to report."""
        with contextlib.suppress(Exception):
            self._on_card(card, operation, inputs, work)
            if not card.paces[operation.name].rate and not self._cards.is_closed:
                self._on_card(card, operation, inputs, work)
        card.on_trial.release()

    def _on_card(
        self, card: Card, operation: Operation[..., Any], inputs: Any, work: int
    ) -> tuple[Any, float]:
        """Return the answer and its seconds; or retire a card that fails."""
        started = time.perf_counter()
        try:
            with card.promising(operation.name, work):
                answer = card.gpu.perform(operation, *inputs)
        except Exception as error:
            if not self._cards.are_to_blame(error):
                raise
            self._cards.retire(card.name, error)
            raise _RetiredError from error
        seconds = time.perf_counter() - started
        card.paces[operation.name].add(work, seconds)
        return answer, seconds


class _RetiredError(Exception):
    """The card has failed, and the call is for another device."""
