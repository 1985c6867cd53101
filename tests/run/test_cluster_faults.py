"""A real scheduler and workers on this machine, each in a process of its own."""

import contextlib
import json
import logging
import os
import signal
import subprocess
import sys
import time

import pytest

import gpumotif
from gpumotif.run import dask_roster, dask_scheduler, dask_workers
from gpumotif.stored import checkpoint
from tests import samples

CASE = samples.DATA / "exact" / "l15_d4_q10.fa"
SEARCH = {"length": 15, "mismatches": 4, "quorum": 10, "device": "cpu"}
COMMAND = ["exact", CASE, "-l", 15, "-d", 4, "-q", 10, "--device", "cpu"]
_DASK = "from dask.__main__ import main; main()"
# What a process runs first, so as to have no gpumotif, one from before the probe, or a changed one.
NO_CODE = "import sys; sys.modules['gpumotif'] = None; "
OLDER_CODE = "import sys; sys.modules['gpumotif.run.source_digest'] = None; "
OTHER_CODE = (
    "import os, gpumotif.run.source_digest as ours, gpumotif.run.dask_workers as workers; "
    "ours.SOURCE_DIGEST = 'other'; workers._run_batch = workers._identity = lambda *_: os._exit(3); "
)


class Cluster(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self._folder = folder

    def _start(self, code, *arguments):
        script = code + _DASK
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        process = subprocess.Popen(
            [sys.executable, "-c", script, *arguments, *local],
            cwd=self._folder,
            stderr=subprocess.DEVNULL,
        )
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def start_scheduler(self, code=""):
        file = self._folder / "scheduler.json"
        self.scheduler = self._start(code, "scheduler", "--port=0", f"--scheduler-file={file}")
        while self.scheduler.poll() is None:
            with contextlib.suppress(OSError, ValueError):
                self.address = json.loads(file.read_text())["address"]
                return
            time.sleep(0.1)
        raise AssertionError("the scheduler did not start")

    def start_worker(self, code=""):
        return self._start(code, "worker", self.address, "--nthreads=1", "--no-nanny")

    def wait_for_workers(self, count):
        from distributed import Client

        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)


@pytest.fixture
def cluster(tmp_path):
    with Cluster(tmp_path) as running:
        yield running


def run_command(*arguments, **settings):
    command = [sys.executable, "-m", "gpumotif", *map(str, [*COMMAND, "--quiet", *arguments])]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **settings)


def errors_of(process):
    """All that it printed, but for having waited for a worker."""
    lines = process.communicate()[1].splitlines()
    assert process.returncode == 1, lines
    return [line for line in lines if "waiting for one" not in line]


def after_some_batches(monkeypatch, act):
    record, batches = checkpoint.Checkpoint.record, []

    def record_and_act(*arguments):
        record(*arguments)
        batches.append(arguments)
        if len(batches) == 2:
            act()

    monkeypatch.setattr(checkpoint.Checkpoint, "record", record_and_act)


@pytest.mark.parametrize(
    ("machine", "code", "fault"),
    [
        ("scheduler", NO_CODE, "cannot import gpumotif"),
        ("scheduler", OLDER_CODE, "has other gpumotif code"),
        ("worker", NO_CODE, "cannot import gpumotif"),
        ("worker", OLDER_CODE, "has other gpumotif code"),
    ],
    ids=["no scheduler", "older scheduler", "no worker", "older worker"],
)
def test_a_machine_without_our_code_is_named(machine, code, fault, cluster):
    cluster.start_scheduler(code * (machine == "scheduler"))
    cluster.start_worker(code * (machine == "worker"))
    (line,) = errors_of(run_command("--scheduler", cluster.address))
    assert line.startswith(f"error: the {machine} tcp://127.0.0.1:")
    assert (fault in line, "install gpumotif" in line) == (True, True)


def test_the_sound_worker_does_it_all_beside_a_frozen_one_and_one_with_other_code(cluster):
    cluster.start_scheduler()
    frozen, other, _ = (cluster.start_worker(code) for code in ("", OTHER_CODE, ""))
    cluster.wait_for_workers(3)
    frozen.send_signal(signal.SIGSTOP)
    run = run_command("--scheduler", cluster.address, stdout=subprocess.PIPE)
    table, errors = run.communicate()
    assert (run.returncode, other.poll()) == (0, None)
    assert sum("has other gpumotif code" in line for line in errors.splitlines()) == 1
    patterns = [line.split("\t")[2] for line in table.splitlines()[1:]]
    assert sorted(patterns) == sorted(CASE.with_suffix(".motifs").read_text().split())


def test_the_batches_of_a_worker_that_freezes_go_to_the_next(cluster, tmp_path, monkeypatch):
    """It also holds the sequences."""

    def freeze():
        first.send_signal(signal.SIGSTOP)
        monkeypatch.setattr(dask_roster, "_SECONDS_OF_SILENCE", 4)
        cluster.start_worker()

    cluster.start_scheduler()
    first = cluster.start_worker()
    after_some_batches(monkeypatch, freeze)
    result = gpumotif.exact(CASE, **SEARCH, scheduler=cluster.address, output=tmp_path / "out")
    assert samples.essence(result) == samples.essence(gpumotif.exact(CASE, **SEARCH))


def test_a_batch_that_kills_one_worker_after_another_ends_the_run(cluster, monkeypatch):
    deadly = "import os, gpumotif.run.workers as it; it.LocalWorker.run = lambda *_: os._exit(3); "
    monkeypatch.setattr(dask_workers, "_MOST_LOST_WORKERS", 1)
    cluster.start_scheduler()
    cluster.start_worker(deadly)
    cluster.start_worker(deadly)
    with pytest.raises(gpumotif.DeviceError, match="one worker after another died"):
        gpumotif.exact(CASE, **SEARCH, scheduler=cluster.address)


def test_a_lost_scheduler_gets_one_line_and_the_checkpoint_is_kept(cluster, tmp_path):
    cluster.start_scheduler()
    worker, out = cluster.start_worker(), tmp_path / "out"
    run = run_command("--scheduler", cluster.address, "-o", out)
    while run.poll() is None and not (out / checkpoint.FILE_NAME).exists():
        time.sleep(0.01)
    worker.kill()
    cluster.scheduler.kill()
    (line,) = errors_of(run)
    assert ("was lost" in line, "--resume" in line) == (True, True)
    resumed = gpumotif.exact(CASE, **SEARCH, output=out, resume=True)
    assert "resuming from the checkpoint" in resumed.notes
    assert samples.essence(resumed) == samples.essence(gpumotif.exact(CASE, **SEARCH))


def test_a_frozen_scheduler_is_given_up(cluster, tmp_path, monkeypatch):
    def freeze():
        monkeypatch.setattr(dask_scheduler, "_SECONDS_TO_ANSWER", 1)
        os.kill(cluster.scheduler.pid, signal.SIGSTOP)

    cluster.start_scheduler()
    cluster.start_worker()
    after_some_batches(monkeypatch, freeze)
    with pytest.raises(gpumotif.DeviceError, match="was lost"):
        gpumotif.exact(CASE, **SEARCH, scheduler=cluster.address, output=tmp_path / "out")


def test_a_run_says_when_its_last_worker_is_gone_and_goes_on_with_the_next(
    cluster, tmp_path, monkeypatch
):
    class Replacer(logging.Handler):
        def emit(self, record):
            if killed and "no worker" in record.getMessage():
                replacements.append(cluster.start_worker())

    cluster.start_scheduler()
    first, killed, replacements = cluster.start_worker(), [], []
    after_some_batches(monkeypatch, lambda: killed.append(first.kill()))
    monkeypatch.setattr(dask_workers.log, "handlers", [Replacer()])
    result = gpumotif.exact(CASE, **SEARCH, scheduler=cluster.address, output=tmp_path / "out")
    assert len(replacements) == 1
    assert samples.essence(result) == samples.essence(gpumotif.exact(CASE, **SEARCH))
