"""Ctrl-C and a job scheduler's signals, which must not lose work that has been done."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from types import FrameType

from gpumotif.model.wording import log

# Ctrl-C, a scheduler's time limit, and a terminal that has closed. Windows lacks the last.
STOP_SIGNALS = [
    number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGHUP")
]

# While this is set, the command line waits after a stop signal for a run to save what it has.
has_something_to_save = threading.Event()
_is_deferring = threading.Event()


@contextlib.contextmanager
def deferring_interrupts(is_interrupted: bool = False) -> Iterator[None]:
    """Deliver a stop signal only after the block. A second Ctrl-C is delivered at once.

    `is_interrupted` says that there has been a first one already.
    """
    if _is_deferring.is_set() or threading.current_thread() is not threading.main_thread():
        yield
        return
    handlers = {it: handler for it in STOP_SIGNALS if callable(handler := signal.getsignal(it))}
    deferred: list[signal.Signals] = []

    def defer(number: int, frame: FrameType | None) -> None:
        if number == signal.SIGINT and (deferred or is_interrupted):
            handlers[signal.SIGINT](number, frame)
        deferred.append(signal.Signals(number))

    with contextlib.ExitStack() as restore:
        for event in (_is_deferring, has_something_to_save):
            if not event.is_set():
                restore.callback(event.clear)
                event.set()
        for number, handler in handlers.items():
            restore.callback(signal.signal, number, handler)
            signal.signal(number, defer)
        yield
    if deferred:
        log.info("the run was interrupted while it wrote its files, and has finished them")
        handlers[deferred[0]](deferred[0], None)
