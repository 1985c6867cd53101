"""Keeps a forked child from inheriting a lock that a thread of its parent holds."""

import functools
import os
import sys
import threading
from collections.abc import Callable

_CAN_FORK = hasattr(os, "register_at_fork")  # Windows cannot


def make_fork_wait_for(lock: "threading.Lock") -> None:
    """For the lock around compiling. Numba and LLVM hold locks of their own within it."""
    if _CAN_FORK:
        os.register_at_fork(
            before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release
        )


def run_in_forked_child(function: Callable[[], None]) -> None:
    if _CAN_FORK:
        os.register_at_fork(after_in_child=function)


def _unlock_cached_properties() -> None:
    """Until Python 3.12 each has one lock for all instances, held while it calls its kernels."""
    modules = [it for name, it in list(sys.modules.items()) if name.startswith("gpumotif.")]
    classes = (it for module in modules for it in vars(module).values() if isinstance(it, type))
    for member in (it for owner in classes for it in vars(owner).values()):
        if isinstance(member, functools.cached_property):
            vars(member)["lock"] = threading.RLock()


if sys.version_info < (3, 12):
    run_in_forked_child(_unlock_cached_properties)
