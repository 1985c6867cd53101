"""On a new machine, a second core compiles what a command will need later.

It runs those operations' checks in a process of its own, which leaves their code in the cache. Nothing
waits for it: a kernel that is not ready in time is compiled here as usual.
"""

import contextlib
import os
import sys
import threading
from collections.abc import Iterator

from gpumotif.compute.native import cache

_SCRIPT = """
import sys
sys.path[:] = {path!r}
from gpumotif.compute import backend, catalogue
for name in {names!r}:
    catalogue.checks()[name](backend.CPU, 1)
"""
_expected: list[str] = []
_begun: set[str] = set()


@contextlib.contextmanager
def expecting(*operations: str) -> Iterator[None]:
    _expected[:] = operations
    try:
        yield
    finally:
        _expected.clear()


def begin() -> None:
    """Called when a kernel is missing from the cache, so that a run with none missing starts nothing."""
    import subprocess

    names, folder = [name for name in _expected if name not in _begun], cache.directory()
    _begun.update(names)
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        if names and sys.executable and os.access(folder, os.W_OK):
            script, nothing = (
                _SCRIPT.format(path=list(map(str, sys.path)), names=names),
                subprocess.DEVNULL,
            )
            helper = subprocess.Popen(
                [sys.executable, "-c", script], stdin=nothing, stdout=nothing, stderr=nothing
            )
            threading.Thread(target=helper.wait, daemon=True).start()
