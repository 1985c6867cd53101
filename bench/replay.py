"""Operations and searches that were recorded on the CPU, and the simulated cards that replay them."""

import contextlib
import dataclasses
import hashlib
import itertools
import time
import weakref
import zlib
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from gpumotif.compute.backend import CPU, CpuBackend, Operation
from gpumotif.compute.native import threads
from gpumotif.run.dispenser import Dispenser
from gpumotif.run.runner import Runner
from gpumotif.run.team import Team

LATENCY = 50e-6  # seconds for any call on a card: a launch, and the copy of its answer
SECONDS_PER_LAUNCH = 0.05  # of a search, after which the card's other batches have a turn
RECORDED_BATCHES = 40  # few, since a batch takes the CPU some time to begin
_LARGE_ARRAY = 2**20  # bytes


class SimulatedCard:
    parallel_units = 3_200

    def __init__(self, name, speed):
        self.name = name
        self.speed = speed

    def perform(self, operation, *inputs):
        if isinstance(operation, Operation):  # the card came just as this call began
            return CPU.perform(operation, *inputs)
        return operation.on_card(self.speed, *inputs)


_checksums = {}  # of large arrays, by their ids


def fingerprint(value):
    """Of a call's inputs. Those never change, so a large array is read only once."""
    if isinstance(value, np.ndarray):
        if value.nbytes < _LARGE_ARRAY:
            return zlib.crc32(value.tobytes()).to_bytes(4, "little")
        if id(value) not in _checksums:
            flat = value.reshape(-1).view(np.uint8)
            _checksums[id(value)] = flat[: len(flat) // 8 * 8].view(np.uint64).sum().tobytes()
            weakref.finalize(value, _checksums.pop, id(value), None)
        return _checksums[id(value)]
    if isinstance(value, tuple):
        return hashlib.blake2b(b"".join(map(fingerprint, value))).digest()
    return repr(value).encode()


class Span(NamedTuple):
    """A part of a run, and the seconds that all the cores would have needed for it."""

    start: float
    end: float
    work: float


@dataclasses.dataclass
class ReplayedOperation:
    """Its parts carry their fraction of the work as a last input."""

    operation: Any
    answer: Any
    seconds: float  # on all the cores
    cores: int
    stretch: float | None

    @property
    def name(self):
        return self.operation.name

    def divide(self, *inputs):
        real = self.operation.divide(*inputs[:-1])
        return real._replace(
            work=round(real.work * (self.stretch or 1)),
            part=lambda some: (*real.part(some), len(some) / real.units),
            join=lambda _: self.answer,
        )

    def body(self, file):
        if not self.stretch:
            return lambda *inputs: self.operation.body(file)(*inputs[:-1])
        return lambda *inputs: self._after(self.cores / threads.allowed() * inputs[-1])

    def on_card(self, speed, *inputs):
        return self._after(inputs[-1] / speed, LATENCY)

    def _after(self, fraction, latency=0):
        time.sleep(latency + fraction * self.seconds)
        return self.answer


@dataclasses.dataclass
class ReplayedJob:
    job: Any
    bounds: list[int]  # of the recorded batches
    rows: list[np.ndarray]
    elapsed: np.ndarray  # [bound] seconds on all the cores
    cores: int
    stretch: float | None = None

    def __getattr__(self, name):
        return getattr(self.job, name)

    def seconds_of(self, units):
        before, after = np.interp([units.start, units.stop], self.bounds, self.elapsed)
        return (after - before) * (self.stretch or 1)

    def run(self, backend, units):
        if backend is not CPU:
            return backend.perform(self, units)
        if self.stretch:
            return self.on_card(1 / self.cores, units)
        return self.job.run(backend, units)

    def on_card(self, speed, units):
        """Rows may come twice, so those of every recorded batch that the units touch will do."""
        left = LATENCY + self.seconds_of(units) / speed
        while left > 0:
            started = time.perf_counter()
            time.sleep(min(left, SECONDS_PER_LAUNCH))
            left -= time.perf_counter() - started
            yield self.rows[0][:0]
        first, last = np.searchsorted(self.bounds, [units.start, units.stop - 1], "right") - 1
        yield np.concatenate(self.rows[first : last + 1])


class Recording:
    def __init__(self, cores):
        self._cores = cores
        self._calls = {}
        self._jobs = {}
        self._spans = []

    @contextlib.contextmanager
    def recorded(self):
        def perform(team, operation, *inputs):
            cpu = CpuBackend(team._cpu.threads)
            if operation.name not in loaded:  # the first call loads its kernels
                cpu.perform(operation, *inputs)
                loaded.add(operation.name)
            started = time.perf_counter()
            answer = cpu.perform(operation, *inputs)
            seconds = (time.perf_counter() - started) * cpu.threads / self._cores
            self._calls[operation.name, fingerprint(inputs)] = _copy(answer), seconds
            return answer

        def search(runner, job):
            self._jobs[_identity(job)] = self._batches_of(runner, job)
            return real_search(
                runner, dataclasses.replace(self._jobs[_identity(job)], stretch=1e-9)
            )

        real_search = Runner.search
        loaded = set()
        with (
            mock.patch.object(Team, "perform", perform),
            mock.patch.object(Team, "devices", 2),  # or `refine` would not ask for single E-steps
            mock.patch.object(Runner, "search", search),
        ):
            yield

    def _batches_of(self, runner, job):
        def run(_, units):
            started = time.perf_counter()
            rows = np.concatenate([np.empty((0, job.columns), np.uint64), *job.run(CPU, units)])
            return rows, (time.perf_counter() - started) / self._cores

        run(CPU, range(1))
        bounds = np.unique(np.linspace(0, job.units, RECORDED_BATCHES + 1).astype(int)).tolist()
        batches = list(itertools.starmap(range, itertools.pairwise(bounds)))
        rows, seconds = zip(*runner.map(run, batches), strict=True)
        return ReplayedJob(job, bounds, list(rows), np.cumsum([0, *seconds]), self._cores)

    @contextlib.contextmanager
    def replayed(self, stretch):
        real_perform, real_search, real_finish = Team.perform, Runner.search, Dispenser.finish
        self._spans = []
        self.seconds_lost = 0.0  # to the replay's own look-ups
        searching = []

        def perform(team, operation, *inputs):
            if not team._cards.working:  # so that the wait for the cards is as long as it would be
                return real_perform(team, operation, *inputs)
            looking_up = time.perf_counter()
            answer, seconds = self._calls[operation.name, fingerprint(inputs)]
            is_divisible = operation.divide(*inputs).units > 1
            own_stretch = stretch if is_divisible else None
            seconds *= own_stretch or 1
            replay = ReplayedOperation(operation, _copy(answer), seconds, self._cores, own_stretch)
            started = time.perf_counter()
            self.seconds_lost += (started - looking_up) * team._cpu.threads / self._cores
            answer = real_perform(team, replay, *inputs, 1.0)
            if is_divisible:
                self._spans.append(Span(started, time.perf_counter(), seconds))
            return answer

        def search(runner, job):
            searching.append(dataclasses.replace(self._jobs[_identity(job)], stretch=stretch))
            try:
                return real_search(runner, searching[0])
            finally:
                searching.clear()

        def finish(dispenser, claim):
            fresh = real_finish(dispenser, claim)
            if searching and fresh:
                work = sum(map(searching[0].seconds_of, claim.needed))
                self._spans.append(Span(claim.started, time.perf_counter(), work))
            return fresh

        with (
            mock.patch.object(Team, "perform", perform),
            mock.patch.object(Runner, "search", search),
            mock.patch.object(Dispenser, "finish", finish),
        ):
            yield

    def speed_since(self, since):
        """In the last replay, as a multiple of all the cores': the work over the time that any was under way."""
        work = busy = 0.0
        covered = since
        for span in sorted(self._spans):
            if span.end > since:
                work += span.work * (span.end - max(span.start, since)) / (span.end - span.start)
                busy += max(span.end - max(span.start, covered), 0)
                covered = max(covered, span.end)
        return work / busy if busy else np.nan


def _identity(job):
    return job.name, job.units


def _copy(answer):
    """The finders change some answers in place."""
    if isinstance(answer, tuple):
        return answer._make(map(_copy, answer))
    return answer.copy() if isinstance(answer, np.ndarray) else answer
