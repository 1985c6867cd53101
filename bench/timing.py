"""Whole processes, timed from outside."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from typing import NamedTuple

GPUMOTIF = [sys.executable, "-m", "gpumotif"]


def gpumotif_of(checkout):
    """The command of another commit's gpumotif, which uses this environment's libraries."""
    return ["env", f"PYTHONPATH={checkout}", sys.executable, "-P", "-m", "gpumotif"]


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    output: str
    log: str
    finished: bool


def run(command, patience=None, folder=None):
    """A process that outlasts `patience` is stopped. Any other failure is an error."""
    with (
        tempfile.TemporaryFile("w+") as output,
        tempfile.TemporaryFile("w+", errors="replace") as log,
    ):
        started = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=log, cwd=folder)
        timer = threading.Timer(patience or 1e9, process.kill)
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = (
            time.perf_counter() - started,
            os.waitstatus_to_exitcode(status),
        )
        timer.cancel()
        output.seek(0)
        log.seek(0)
        cpu_seconds = usage.ru_utime + usage.ru_stime
        megabytes = usage.ru_maxrss / 1024
        done = Run(
            seconds, cpu_seconds, megabytes, output.read(), log.read(), process.returncode == 0
        )
    if not done.finished and not (patience and seconds >= patience):
        raise RuntimeError(f"{command[0]} failed: {done.log[-500:]}")
    return done


def best_of(command, patience=None, within=6.0):
    """Quick commands are repeated for a few seconds, since one run of them is mostly noise."""
    runs = [run(command, patience)]
    while len(runs) < 5 and sum(one.seconds for one in runs) < within:
        runs.append(run(command, patience))
    return min(runs)


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)
