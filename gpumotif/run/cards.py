"""The GPUs of one run, as they start and as they fail."""

import contextlib
import contextvars
import math
import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator

from gpumotif.compute.backend import Backend
from gpumotif.model.errors import DeviceError, InputError
from gpumotif.model.wording import Note, first_line, log
from gpumotif.run import devices
from gpumotif.run.background import in_background
from gpumotif.run.pace import Pace
from gpumotif.run.shared_gpu import SharedGpu, is_gpu_failure

# Of work that is left. An H100 takes half a second to start, and as long again to reach its pace.
_SECONDS_WORTH_A_GPU = 3.0
# With no forecast, this much of the time so far is taken to be left. A vain start, which costs 0.3 s, is then under 5%.
_FRACTION_LEFT = 1 / 2
_must_start = contextvars.ContextVar("must_start", default=False)


@contextlib.contextmanager
def starting_at_once() -> Iterator[None]:
    """For `bench`, whose runs are short and whose GPUs have started already."""
    token = _must_start.set(True)
    try:
        yield
    finally:
        _must_start.reset(token)


class Card:
    """A GPU, with what this run has learnt of it."""

    def __init__(self, gpu: Backend) -> None:
        self.gpu = gpu
        self.name = gpu.name
        self.paces: dict[str, Pace] = defaultdict(Pace)  # by operation
        self.promised: list[float] = []  # the expected seconds of each call that it has
        self.on_trial = threading.Lock()
        self._started = time.perf_counter()

    @property
    def age(self) -> float:
        return time.perf_counter() - self._started

    def seconds_to_end(self, operation: str, work: int, if_unknown: float = math.inf) -> float:
        """Forecast a call that would follow those that it has."""
        pace = self.paces[operation]
        return sum(self.promised) + (pace.seconds_for(work) if pace.rate else if_unknown)

    @contextlib.contextmanager
    def promising(self, operation: str, work: int) -> Iterator[None]:
        pace = self.paces[operation]
        seconds = pace.seconds_for(work) if pace.rate else 0
        self.promised.append(seconds)
        try:
            yield
        finally:
            self.promised.remove(seconds)


class Cards:
    """Those that are given do all the kernels' work, while any of them works. Or all start later, beside the CPU."""

    def __init__(
        self, gpus: Iterable[Backend] = (), are_beside_cpu: bool = False, note: Note = log.info
    ) -> None:
        self.working = tuple(map(Card, gpus))
        self.are_beside_cpu = are_beside_cpu
        self.starting = 0  # how many are on their way
        self._is_due_to_start = are_beside_cpu
        self._note = note
        self._created = time.perf_counter()
        self._worthwhile = 0 if _must_start.get() else _SECONDS_WORTH_A_GPU
        self.is_closed = False
        self._lock = threading.RLock()

    @property
    def are_alone(self) -> bool:
        return bool(self.working) and not self.are_beside_cpu

    def start_if_worthwhile(self, seconds_left: float | None = None) -> None:
        """In the background."""
        if seconds_left is None:
            seconds_left = _FRACTION_LEFT * (time.perf_counter() - self._created)
        with self._lock:
            if self._is_due_to_start and seconds_left >= self._worthwhile:
                self._is_due_to_start = False
                self.starting = 1
                in_background(self._start_all)

    def _start_all(self) -> None:
        devices.start_ahead("cuda")
        try:
            count = devices.count_gpus()
        except DeviceError as error:
            count = 0
            self._note_in_time(f"using the CPU: {error}")
        with self._lock:
            self.starting = 0 if self.is_closed else count
            for index in range(self.starting):
                in_background(self._start, index, count)

    def _start(self, index: int, count: int) -> None:
        gpu = None
        try:
            gpu = SharedGpu(devices.open_gpu(index), must_check=True)
            while not (gpu.becomes_free() or self.is_closed):  # of an earlier run's work
                pass
        except DeviceError as error:
            self._note_in_time(f"{'leaving out a GPU' if count > 1 else 'using the CPU'}: {error}")
        with self._lock:
            if gpu and not self.is_closed:
                self.working += (Card(gpu),)
            self.starting -= 1

    def are_to_blame(self, error: Exception) -> bool:
        """For an error in an operation on one of them. Beside the CPU, a fault of ours would show there too."""
        if self.are_beside_cpu:
            return not isinstance(error, InputError)
        return isinstance(error, MemoryError) or is_gpu_failure(error)

    def retire(self, name: str, error: Exception) -> None:
        """Several threads may report one failure."""
        with self._lock:
            others = tuple(card for card in self.working if card.name != name)
            if len(others) < len(self.working):
                self.working = others
                devices.forget_gpus()
                heir = "the other devices" if self.working else "the CPU"
                self._note_in_time(f"{name} failed ({first_line(error)}); its work goes to {heir}")

    def _note_in_time(self, text: str) -> None:
        with self._lock:
            if not self.is_closed:
                self._note(text)

    def close(self) -> None:
        with self._lock:
            self.is_closed = True
