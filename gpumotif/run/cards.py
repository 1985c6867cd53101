"""The GPUs of one run, as they start and as they fail."""

import contextlib
import contextvars
import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator

from gpumotif.compute.backend import Backend
from gpumotif.model.wording import Note, first_line, log
from gpumotif.run.background import in_background
from gpumotif.run.devices import forget_gpus

# Importing CuPy holds Python's lock for about 0.2 s, which is a twentieth of such a run.
_SECONDS_WORTH_A_GPU = 4.0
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
    """A GPU, and a thread that does its part of operations, one after another."""

    def __init__(self, gpu: Backend) -> None:
        self.gpu = gpu
        self.name = gpu.name
        self._tasks: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._busy_since: float | None = None
        self._is_closed = False
        self._lock = threading.Lock()
        in_background(self._serve)

    @property
    def seconds_in_this_task(self) -> float:
        since = self._busy_since
        return 0 if since is None else time.perf_counter() - since

    def submit(self, task: Callable[[], None]) -> None:
        with self._lock:
            if self._is_closed:  # it has just failed, which the task will find too
                in_background(task)
            else:
                self._tasks.put(task)

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._tasks.put(None)

    def _serve(self) -> None:
        while task := self._tasks.get():
            self._busy_since = time.perf_counter()
            task()
            del task  # with its inputs, and their copies on the card
            self._busy_since = None


class Cards:
    """With `open_later` they join the CPU once they have started. Otherwise they replace it, while any works."""

    def __init__(
        self,
        gpus: Iterable[Backend] = (),
        open_later: Callable[[Note], list[Backend]] | None = None,
        note: Note = log.info,
    ) -> None:
        self.working = tuple(map(Card, gpus))
        self.are_beside_cpu = open_later is not None
        self.are_possible = bool(self.working) or self.are_beside_cpu
        self.are_starting = False
        self._open_later = open_later
        self._note = note
        self._created = time.perf_counter()
        self._worthwhile = 0 if _must_start.get() else _SECONDS_WORTH_A_GPU
        self._is_closed = False
        self._lock = threading.RLock()

    @property
    def replace_cpu(self) -> bool:
        return bool(self.working) and not self.are_beside_cpu

    def start_if_worthwhile(self, seconds_left: float | None = None) -> None:
        """In the background. With no forecast, a run is taken to be half over."""
        elapsed = time.perf_counter() - self._created
        expected = elapsed + (elapsed if seconds_left is None else seconds_left)
        with self._lock:
            if self._open_later and expected >= self._worthwhile:
                self.are_starting = True
                in_background(self._start, self._open_later)
                self._open_later = None

    def _start(self, open_gpus: Callable[[Note], list[Backend]]) -> None:
        gpus = open_gpus(self._note_in_time)
        with self._lock:
            if not self._is_closed:
                self.working = tuple(map(Card, gpus))
            self.are_starting = False

    def retire(self, name: str, error: Exception) -> None:
        """Several threads may report one failure."""
        with self._lock:
            failed = [card for card in self.working if card.name == name]
            self.working = tuple(card for card in self.working if card.name != name)
            for card in failed:
                card.close()
                forget_gpus()
                heir = "the other devices" if self.working else "the CPU"
                self._note_in_time(f"{name} failed ({first_line(error)}); its work goes to {heir}")

    def _note_in_time(self, text: str) -> None:
        with self._lock:
            if not self._is_closed:
                self._note(text)

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            for card in self.working:
                card.close()
