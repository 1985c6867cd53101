"""Child processes with time limits. One that outlasts its limit says where it was."""

import contextlib
import os
import re
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

_SECONDS_TO_DIE = 2  # a process that is stuck in the driver may never do so
_FRAME = re.compile(r'File ".*?/((?:gpumotif|tests)/[\w/]+\.py)", line (\d+) in (\S+)')
_running: set[int] = set()


class Outcome(NamedTuple):
    status: int | None  # None if it was stopped
    seconds: float
    output: str  # both streams

    @property
    def last_line(self) -> str:
        return (self.output.strip().splitlines() or [f"status {self.status}"])[-1]

    @property
    def where_it_stopped(self) -> str:
        """Of all the threads' frames, the one that best names the kernel."""
        frames = [f"{file}:{line} in {name}" for file, line, name in _FRAME.findall(self.output)]
        hints = ("/cuda.py", "/cases.py", "/finders/", "")
        return next((it for hint in hints for it in frames if hint in it), "no Python frame")


def run_limited(
    command: Sequence[str], seconds: float, folder: Path, environment: Mapping[str, str]
) -> Outcome:
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as output:
        started = time.perf_counter()
        process = subprocess.Popen(
            command,
            cwd=folder,
            env={**environment, "PYTHONFAULTHANDLER": "1", "PYTHONUNBUFFERED": "1"},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        _running.add(process.pid)
        waiter = threading.Thread(target=process.wait, daemon=True)  # wait(timeout) would poll
        waiter.start()
        waiter.join(seconds)
        elapsed = time.perf_counter() - started
        status = process.returncode
        if status is None:
            _signal_group(process.pid, signal.SIGABRT)  # Python prints every thread's stack
            waiter.join(_SECONDS_TO_DIE)
        _signal_group(process.pid, signal.SIGKILL)
        _running.remove(process.pid)
        output.seek(0)
        return Outcome(status, elapsed, output.read())


def kill_all() -> None:
    for group in list(_running):
        _signal_group(group, signal.SIGKILL)


def _signal_group(group: int, number: int) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.killpg(group, number)
