"""A GPU as a run uses it: by many threads in turn, and each kernel only once it has been checked."""

import contextlib
import hashlib
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gpumotif.compute import catalogue
from gpumotif.compute.backend import Backend, Operation
from gpumotif.compute.gpu.program import KERNELS
from gpumotif.compute.native import cache
from gpumotif.compute.native.forking import run_in_forked_child
from gpumotif.model.errors import DeviceError
from gpumotif.version import __version__

_DONE = object()
_locks: dict[str, Any] = {}  # by card, since runs in one process share its state
run_in_forked_child(_locks.clear)


class SharedGpu:
    def __init__(self, gpu: Backend, must_check: bool) -> None:
        self.name, self.parallel_units = gpu.name, gpu.parallel_units
        self._gpu, self._lock = gpu, _locks.setdefault(gpu.name, threading.RLock())
        self._next_in_line = threading.Lock()
        self._unchecked = set(catalogue.checks()) if must_check else set()
        self._failure: Exception | None = None

    def perform(self, operation: Operation[..., Any], *inputs: Any) -> Any:
        with self._turn():
            if operation.name in self._unchecked:
                self._check(operation.name)
            answer = self._gpu.perform(operation, *inputs)
        return self._in_turns(answer) if isinstance(answer, Iterator) else answer

    def becomes_free(self, within: float = 0.1) -> bool:
        is_free: bool = self._lock.acquire(timeout=within)
        if is_free:
            self._lock.release()
        return is_free

    def _in_turns(self, parts: Iterator[Any]) -> Iterator[Any]:
        try:
            while True:
                with self._turn():
                    part = next(parts, _DONE)
                if part is _DONE:
                    return
                yield part
        finally:
            with self._lock:  # a search that is stopped tidies up on the card
                del parts

    @contextlib.contextmanager
    def _turn(self) -> Iterator[None]:
        """After one thread's failure, the others get the same without touching the card."""
        with (
            self._next_in_line
        ):  # or a thread that has just had its turn would take the next one too
            self._lock.acquire()
        try:
            if self._failure:
                raise self._failure
            yield
        except Exception as error:
            if is_gpu_failure(error) and not isinstance(error, MemoryError):
                self._failure = error
            raise
        finally:
            self._lock.release()

    def _check(self, operation: str) -> None:
        mark = _mark(self._gpu, operation)
        if not mark.exists():
            if not catalogue.agrees_with_cpu(self._gpu, operation):
                raise DeviceError(f"its {operation} gave a wrong answer in its check")
            with contextlib.suppress(OSError):  # it is then checked in every run
                mark.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
                mark.touch()
        self._unchecked.remove(operation)


def is_gpu_failure(error: Exception) -> bool:
    return isinstance(error, DeviceError) or type(error).__module__.startswith("cupy")


def _mark(gpu: Any, operation: str) -> Path:
    """A file that says that this code has passed on this kind of card."""
    digest = hashlib.sha256(repr((__version__, gpu.identity)).encode())
    for source in sorted(KERNELS.iterdir()):
        digest.update(source.read_bytes())
    return cache.directory() / f"checked-{operation}-{digest.hexdigest()[:32]}"
