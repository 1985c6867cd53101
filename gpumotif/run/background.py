"""Threads that a finished run does not wait for."""

import atexit
import threading
import time
import weakref
from collections.abc import Callable
from typing import Any

_MOST_SECONDS_AT_EXIT = 30
_threads: weakref.WeakSet[threading.Thread] = weakref.WeakSet()


def in_background(function: Callable[..., object], *arguments: Any) -> None:
    thread = threading.Thread(target=function, args=arguments, daemon=True)
    thread.start()
    _threads.add(thread)


@atexit.register
def wait_for_background() -> None:
    """Or Python would unload NVRTC under a thread that is still in it. The command line exits without unloading."""
    deadline = time.monotonic() + _MOST_SECONDS_AT_EXIT
    for thread in list(_threads):
        thread.join(max(deadline - time.monotonic(), 0))
